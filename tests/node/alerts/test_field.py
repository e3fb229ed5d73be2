import asyncio
import contextlib

from tests.node.alerts.support import person, send
from tests.support.checks import refused
from tests.support.waiting import PATIENCE_S
from tests.wire.callers import Caller, EventStream


async def test_the_stream_is_by_role_and_resumes_after_a_restart(owner):
    await owner.api.set_account("Pau", "responder", ["Medic"])
    phone = Caller.of_api(owner, (await owner.api.token("Pau")).token)

    @contextlib.asynccontextmanager
    async def stream(headers=()):
        async with phone.open("GET", "/api/v1/field/stream", None, headers) as response:
            assert response.content_type == "text/event-stream"
            events = EventStream(phone, response.content)
            await events.next()
            yield events

    async with stream() as events:
        await send(owner, roles="Pilot")
        first = await send(owner, roles="medic, pilot")
        kind, item = await events.next()
        assert (kind, item["id"], item["essentials"]["ended"]) == ("alert", first.id, None)
    await owner.restart()
    cancellation = await owner.api.cancel_alerts([first.id])

    async with stream({"Last-Event-ID": events.cursor}) as events:
        items = [(await events.next())[1] for _ in range(2)]
    assert [(item["id"], item["essentials"]["ended"]) for item in items] == [
        (first.id, "cancelled"),
        (cancellation.id, None),
    ]
    reply = await phone.send("GET", "/api/v1/field/stream", None, {"Last-Event-ID": "soon"})
    assert reply.refusal == (400, "bad_cursor")


async def test_a_stream_gives_nothing_more_once_its_account_loses_the_role(owner):
    await send(owner, roles="medic")
    async with person(owner, "Pau", "responder", "medic") as pau, asyncio.timeout(PATIENCE_S):
        stream = pau.follow_field()
        await anext(stream)

        await owner.api.set_account("Pau", "responder")
        await send(owner, roles="medic")

        assert [item async for item in stream] == []


async def test_field_users_acknowledge_and_learn_nothing_of_other_recipients(owner):
    older = await send(owner)
    alert = await send(owner, scope="Private", roles="medic", to=["Gendarmerie"])
    async with person(owner, "Pau", "responder", "medic") as pau:
        (newest,) = await pau.field_items(limit=1)
        assert [item.id for item in await pau.field_items(before=newest.cursor)] == [older.id]
        assert (await pau.acknowledge_field_item("alert", alert.id)).seen == "acknowledged"
        assert "Gendarmerie" in repr(alert) and "Gendarmerie" not in repr(await pau.alert(alert.id))
    async with person(owner, "Eva", "responder") as eva:
        await refused(eva.acknowledge_field_item("alert", alert.id), "not_found")

    (field,) = await owner.api.alert_deliveries(alert.id)
    assert (field.recipient, field.state, field.acknowledged_by) == (
        "medic",
        "acknowledged",
        ["Pau"],
    )
