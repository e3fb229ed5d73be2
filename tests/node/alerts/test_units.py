"""Alerts between units."""

import zlib

from talaia.formats import cap
from talaia.wire.protocol.alerts import Alerted
from tests.node.alerts.support import (
    IN_FRENCH,
    arrival,
    fire,
    foreign,
    person,
    progress,
    send,
    states,
    updated,
)
from tests.support.checks import noise, refused
from tests.support.waiting import eventually


async def pass_on(sender, recipient, data):
    """As another implementation of a node might."""
    message = Alerted("theirs", data)
    await sender.core.database.write(
        lambda tx: sender.core.outbox.send(tx, recipient.unit, message)
    )


async def test_the_sender_sees_who_received_opened_and_acknowledged(federation, owner, reader):
    away = await federation.add("Away", country="FR", discipline="fire")
    police = await federation.add("Police", country="FR", discipline="police")
    await away.stop()

    alert = await send(owner, scope="Private", to=["country=FR/discipline=fire"])

    def units():
        return progress(owner, alert, "units")

    await eventually(units, {"Away": "queued", "Reader": "delivered"})
    assert [(each.unit, each.urgent) for each in await owner.waiting()] == [("Away", True)]
    received = await arrival(reader, alert)
    assert (received.source, received.headline) == ("Owner", IN_FRENCH)
    assert await reader.api.alert_document(received.id) == await owner.api.alert_document(alert.id)
    await reader.api.open_alert(received.id)
    await eventually(units, {"Away": "queued", "Reader": "opened"})
    async with person(reader, "Luc", "responder") as luc:
        await luc.acknowledge_field_item("alert", received.id)
        assert (await luc.open_alert(received.id)).seen == "acknowledged"

    await owner.restart()
    await away.start()
    await eventually(units, {"Away": "delivered", "Reader": "acknowledged"})
    last = (await owner.api.alert_deliveries(alert.id))[-1]
    assert (last.opened_by, last.acknowledged_by) == (["Luc", "admin"], ["Luc"])
    assert await police.api.alerts() == await owner.api.field_items() == []
    await refused(reader.api.cancel_alerts([received.id]), "conflict")

    await owner.api.resend_alert(alert.id, ["units"])
    await owner.settled()
    assert len(await reader.api.alerts()) == len(await reader.api.field_items()) == 1


async def test_recipients_are_named_only_where_cap_demands_it(federation, owner, reader):
    await federation.add("Gendarmerie")
    for items, is_named in (
        ({"scope": "Private", "to": ["Reader", "Gendarmerie"]}, False),
        ({"scope": "Public", "addresses": "Reader Gendarmerie"}, False),
        ({"scope": "Private", "addresses": "Reader Gendarmerie"}, True),
    ):
        alert = await send(owner, **items)
        assert set(await progress(owner, alert, "units")) == {"Reader", "Gendarmerie"}
        received = await arrival(reader, alert)
        assert (b"Gendarmerie" in await reader.api.alert_document(received.id)) is is_named
        assert "Gendarmerie" not in repr(await reader.api.alert(received.id))


async def test_an_alert_to_a_role_is_for_those_users(owner, reader):
    alert = await send(owner, scope="Private", to=["Reader/role=Duty officer"])
    await owner.settled()

    assert await reader.api.alerts() == await reader.api.field_items() == []
    async with person(reader, "Luc", "viewer", "Duty Officer") as officer:
        (received,) = await officer.alerts()
        assert [item.id for item in await officer.field_items()] == [received.id]
        await refused(officer.acknowledge_alert(received.id), "forbidden")
    for attempt in (reader.api.alert, reader.api.alert_document, reader.api.acknowledge_alert):
        await refused(attempt(received.id), "not_found")
    await refused(reader.api.alert(alert.identifier), "not_found")


async def test_an_update_goes_where_it_is_addressed_and_an_ending_to_all(federation, owner, reader):
    other = await federation.add("Other")
    first = await send(owner, scope="Private", to=["Reader", "Other"])
    second = await updated(owner, first, to=["Other"], instruction="For Other alone.")
    await owner.settled()
    assert "Reader" in second.warnings[0]
    assert await states(reader) == {first.id: "active"}
    assert await states(other) == {first.id: "superseded", second.id: "active"}

    end = await owner.api.cancel_alerts([second.id], all_clear=True)

    await eventually(lambda: states(reader), {first.id: "superseded", end.id: "active"})
    received = await reader.api.alert(end.id)
    assert received.kind == "all_clear" and "Other" not in received.instruction
    ended = [item.essentials["ended"] for item in await reader.api.field_items()]
    assert ended == [None, "superseded"]


async def test_only_the_unit_that_sent_an_alert_can_cancel_it(federation, owner, reader):
    other = await federation.add("Other")
    alert = await send(owner, to=["Reader"])
    received = await arrival(reader, alert)
    original = await reader.api.alert_document(received.id)
    sender = cap.read_alert(original).alert.info[0].sender_name
    cancellation = foreign("C-1", original, cancels=True, sender=sender)

    for recipient in (reader, owner):
        await pass_on(other, recipient, zlib.compress(cancellation))
        await recipient.api.import_alerts(cancellation)
    await other.settled()
    assert (await reader.api.alert(received.id)).state == "active"
    assert (await owner.api.alert(alert.id)).state == "active"

    await pass_on(owner, reader, zlib.compress(cancellation))
    await owner.settled()
    assert (await reader.api.alert(received.id)).state == "cancelled"


async def test_an_unreadable_alert_is_parked_and_holds_nothing_up(owner, reader):
    for data in (b"not zlib", zlib.compress(b"<alert>"), zlib.compress(b" " * 2**24)):
        await pass_on(owner, reader, data)
    alert = await send(owner, to=["Reader"])

    async def waiting():
        return [each.state for each in await owner.waiting()]

    await eventually(waiting, ["parked"] * 3)
    assert await states(reader) == {alert.id: "active"}


async def test_files_are_limited_by_what_a_message_holds(owner, reader):
    draft = await owner.api.draft_alert(fire(to=["Reader"]))
    await refused(owner.api.attach_to_alert(draft.id, "a.jpg", noise(4 * 2**20 + 1)), "too_large")
    shown = await owner.api.attach_to_alert(draft.id, "a.jpg", noise(800_000))
    assert "smaller file" in shown.work.problems[0]
    await refused(owner.api.dispatch_alert(draft.id), "too_large")
    assert await owner.api.field_items() == []

    await owner.api.attach_to_alert(draft.id, "a.jpg", noise(750_000))
    received = await arrival(reader, await owner.api.dispatch_alert(draft.id))
    assert await reader.api.alert_file(received.id, 0) == noise(750_000)


async def test_a_units_refusal_is_shown_and_can_be_tried_again(owner, reader, monkeypatch):
    with monkeypatch.context() as smaller_limit:
        smaller_limit.setattr("talaia.node.alerts.renditions.MAX_ALERT_BYTES", 100)
        alert = await send(owner, to=["Reader"], channels="units")
        await eventually(lambda: progress(owner, alert, "units"), {"Reader": "failed"})
    assert "at most 100 bytes" in (await owner.api.alert_deliveries(alert.id))[0].detail

    await owner.api.resend_alert(alert.id)

    await eventually(lambda: progress(owner, alert, "units"), {"Reader": "delivered"})
