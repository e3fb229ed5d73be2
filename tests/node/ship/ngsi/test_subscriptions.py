"""Notifications and forwarding, to real servers on loopback."""

import asyncio
import json
from urllib.parse import quote

import aiomqtt
import pytest
from aiohttp import web
from msgspec.structs import replace

from talaia.node.ship.ngsi import outlets, queues
from talaia.node.ship.ngsi.capability import ContextBroker
from talaia.node.ship.ngsi.settings import NgsiSettings
from tests.node.alerts.servers import PASSWORD, USER, Broker, WebServer
from tests.node.ship.ngsi.support import LD, NULL, SETTINGS, Ngsi, Receiver, fresh, point, prop
from tests.support.checks import refused
from tests.support.waiting import PATIENCE_S, eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

KEY_VALUES = {"format": "keyValues"}


def state_of(ngsi, subscription, member):
    async def read():
        return (await ngsi.get(subscription))["notification"].get(member)

    return read


async def test_only_matching_changes_are_notified_in_order(ngsi):
    kind = fresh()
    near = {"georel": "near;maxDistance==1000", "geometry": "Point", "coordinates": [2, 41]}
    async with Receiver() as receiver:
        subscription = await ngsi.subscribe(
            kind,
            receiver.url,
            {"receiverInfo": [{"key": "X-Key", "value": "k"}]},
            KEY_VALUES | {"attributes": ["heel"]},
            watchedAttributes=["heel"],
            q="heel>5",
            geoQ=near,
        )
        id = await ngsi.create(kind, heel=6, location=point(2, 41))
        await ngsi.create(kind, "far", heel=50, location=point(3, 41))
        for change in ({"other": 1}, {"heel": 6}, {"heel": 2}, {"heel": 7}):
            await ngsi.update(id, **change)
        await receiver.entities(2)
        await eventually(state_of(ngsi, subscription, "timesSent"), 2)
        await ngsi.ok(204, "PATCH", subscription, {"isActive": False})
        await ngsi.update(id, heel=8)
        await ngsi.ok(204, "PATCH", subscription, {"isActive": True, "q": NULL})
        await ngsi.update(id, heel=1)

        assert await receiver.entities(3) == [
            {"id": id, "type": kind, "heel": n} for n in (6, 7, 1)
        ]
        headers, body = receiver.requests[0].headers, receiver.bodies[0]
        assert headers["X-Key"] == "k" and "ngsi-ld-core-context" in headers["Link"]
        assert body["type"] == "Notification" and subscription.endswith(body["subscriptionId"])
        await ngsi.ok(204, "DELETE", subscription)
        assert (await ngsi.send("GET", subscription)).problem == (404, "ResourceNotFound")


async def test_deletions_and_previous_values(ngsi):
    kind = fresh()
    async with Receiver() as changes, Receiver() as deletions:
        showing = {"showChanges": True}
        await ngsi.subscribe(kind, changes.url, (), showing, notificationTrigger=["entityUpdated"])
        await ngsi.subscribe(kind, deletions.url, notificationTrigger=["entityDeleted"])
        id = await ngsi.create(kind, a=1, b=1)
        await ngsi.update(id, a=2)
        await ngsi.ok(204, "DELETE", f"entities/{id}/attrs/b")
        await ngsi.ok(204, "DELETE", f"entities/{id}")

        _, updated, trimmed, _ = await changes.entities(4)
        assert (updated["a"], updated["b"]) == (prop(2, previousValue=1), prop(1))
        assert (trimmed["a"], trimmed["b"]) == (prop(2), prop(NULL, previousValue=1))
        assert [gone.keys() for gone in await deletions.entities(1)] == [
            {"id", "type", "deletedAt"}
        ]


async def test_throttling_keeps_the_last_state_and_a_period_repeats(ngsi):
    kind = fresh()
    async with Receiver() as throttled, Receiver() as periodic:
        subscription = await ngsi.subscribe(kind, throttled.url, (), KEY_VALUES, throttling=3600)
        id = await ngsi.create(kind, n=0)
        await eventually(state_of(ngsi, subscription, "timesSent"), 1)
        for n in range(1, 5):
            await ngsi.update(id, n=n)
        timer = await ngsi.subscribe(kind, periodic.url, (), KEY_VALUES, timeInterval=1)

        assert [entity["n"] for entity in await periodic.entities(2)][:2] == [4, 4]
        assert len(throttled.requests) == 1
        await ngsi.ok(204, "PATCH", subscription, {"throttling": 0.01})
        assert [entity["n"] for entity in await throttled.entities(2)] == [0, 4]
        await ngsi.ok(204, "DELETE", timer)


async def test_a_silent_endpoint_delays_nobody_and_a_refusal_holds_nothing_up(ngsi):
    kind = fresh()
    released = asyncio.Event()

    async def hold(request):
        await released.wait()
        return web.Response()

    async with WebServer(hold) as silent, Receiver(503, 400) as moody:
        stuck = await ngsi.subscribe(kind, silent.url, {"timeout": 1000 * PATIENCE_S * 9})
        subscription = await ngsi.subscribe(kind, moody.url)
        id = await ngsi.create(kind, n=0)
        await ngsi.update(id, n=1)

        assert [entity["n"]["value"] for entity in await moody.entities(3)] == [0, 0, 1]
        assert moody.bodies[0] == moody.bodies[1]
        await eventually(state_of(ngsi, subscription, "status"), "ok")
        assert await state_of(ngsi, subscription, "timesFailed")() == 2
        assert len(silent.requests) == 1
        await ngsi.ok(204, "DELETE", stuck)
        released.set()


async def test_an_inline_context_is_served_for_the_link_of_its_notifications(ngsi):
    terms = {"Buque": "urn:fleet:Ship", "eslora": "urn:fleet:length"}
    async with Receiver() as receiver:
        body = {
            "type": "Subscription",
            "entities": [{"type": "Buque"}],
            "notification": {"endpoint": {"uri": receiver.url}},
            "@context": terms,
        }
        created = await ngsi.send("POST", "subscriptions", body, LD)
        await ngsi.create("urn:fleet:Ship", **{"urn:fleet:length": 9})

        assert (await receiver.entities(1))[0]["eslora"] == prop(9)
        linked = receiver.requests[0].headers["Link"][1:].partition(">")[0]
        assert await ngsi.get(linked.removeprefix(ngsi.origin)) == {"@context": terms}
        read = await ngsi.get(created.headers["Location"])
        assert read["entities"] == [{"type": "urn:fleet:Ship"}]


async def test_mqtt_notifications_in_both_versions(ngsi, tmp_path):
    kind, broker = fresh(), Broker(tmp_path)
    base = f"mqtt://{USER}:{quote(PASSWORD, safe='')}@127.0.0.1:{broker.port}/ship"
    old = {"notifierInfo": [{"key": "MQTT-Version", "value": "mqtt3.1.1"}]}
    client = aiomqtt.Client("127.0.0.1", broker.port, username=USER, password=PASSWORD)
    async with broker.running(), client, asyncio.timeout(PATIENCE_S):
        await client.subscribe("ship/#", qos=1)
        made = [
            await ngsi.subscribe(kind, f"{base}/5"),
            await ngsi.subscribe(kind, f"{base}/3", old),
        ]
        id = await ngsi.create(kind)
        heard = [await anext(client.messages) for _ in made]
        for subscription in made:
            await eventually(state_of(ngsi, subscription, "status"), "ok")
            await ngsi.ok(204, "DELETE", subscription)

    assert sorted(str(message.topic) for message in heard) == ["ship/3", "ship/5"]
    for payload in (json.loads(message.payload) for message in heard):
        assert payload["metadata"]["Content-Type"] == "application/json"
        assert payload["body"]["data"] == [{"id": id, "type": kind}]


async def test_what_a_subscription_cannot_do_is_refused(ngsi):
    def endpoint(**members):
        return {"notification": {"endpoint": {"uri": ngsi.origin} | members}}

    good = {"type": "Subscription", "entities": [{"type": fresh()}], **endpoint()}
    bad = [
        {"entities": None},
        {"entities": []},
        {"id": "x"},
        {"colour": "red"},
        {"q": "a=="},
        {"expiresAt": "2001-01-01T00:00:00Z"},
        {"timeInterval": 5, "throttling": 5},
        endpoint(uri="ftp://127.0.0.1/x"),
        endpoint(uri=f"mqtt://127.0.0.1:{ngsi.node.api_port}/a/#"),
        endpoint(accept="text/xml"),
        endpoint(receiverInfo=[{"key": "A", "value": "b\r\nC: d"}]),
        endpoint(notifierInfo=[{"key": "MQTT-QoS", "value": "1"}]),
    ]
    statuses = [(await ngsi.send("POST", "subscriptions", good | one)).status for one in bad]

    assert statuses == [400] * len(bad)
    await ngsi.ok(422, "POST", "subscriptions", good | {"temporalQ": {"timerel": "after"}})
    await ngsi.ok(201, "POST", "subscriptions", good | {"id": "urn:s:1"})
    await ngsi.ok(409, "POST", "subscriptions", good | {"id": "urn:s:1"})
    await ngsi.ok(400, "PATCH", "subscriptions/urn:s:1", {"notification": None})


async def test_a_long_queue_loses_its_oldest(ngsi, monkeypatch):
    kind, receiver = fresh(), Receiver()
    subscription = await ngsi.subscribe(kind, receiver.url, {"cooldown": 1e9}, KEY_VALUES)
    for n in range(5):
        await ngsi.create(kind, n, n=n)
    [broker] = [one for one in ngsi.node.parts.capabilities if isinstance(one, ContextBroker)]
    outlet = broker._outlets.current[subscription.rpartition("/")[2]]
    monkeypatch.setattr(outlet, "most_queued", 2)
    await eventually(state_of(ngsi, subscription, "status"), "failed")
    await ngsi.node.core.database.write(lambda tx: queues.trim(tx, outlet, 0))

    async with receiver:
        await ngsi.ok(204, "PATCH", subscription, {"description": "A change ends the cooldown."})
        assert [entity["n"] for entity in await receiver.entities(2)] == [3, 4]


async def test_a_new_scope_is_an_update_of_the_entity(ngsi):
    id = await ngsi.create(kind := fresh())
    async with Receiver() as receiver:
        path = await ngsi.subscribe(kind, receiver.url, notificationTrigger=["entityUpdated"])
        await ngsi.update(id, scope="/Deck5")
        assert (await receiver.entities(1))[0]["scope"] == "/Deck5"
        await ngsi.ok(204, "DELETE", path)


async def test_a_new_broker_is_given_the_present_entities_a_few_at_a_time(ngsi, monkeypatch):
    monkeypatch.setattr(outlets, "ENTITIES_AT_ONCE", 2)
    kind = fresh()
    ids = [await ngsi.create(kind, str(n), n=n) for n in range(7)]
    async with Receiver() as broker:
        assert (await ngsi.api.set_ship_forward("new", broker.url, type=kind, q="n!=3")).queued == 2
        await eventually(lambda: [e["id"] for b in broker.bodies for e in b], ids[:3] + ids[4:])
        await ngsi.api.remove_ship_forward("new")


async def test_one_entity_that_a_broker_refuses_costs_no_other(ngsi):
    kind, taken = fresh(), []

    async def answer(request):
        names = [entity["id"].rpartition(":")[2] for entity in json.loads(broker.requests[-1].body)]
        if len(broker.requests) == 1:
            return web.Response(text="<html>Sign in to the port's network</html>")
        if "bad" in names:
            return web.Response(status=400)
        taken.extend(name for name in names if name != "odd")
        errors = [{"entityId": "odd", "error": {"detail": "No."}}] * names.count("odd")
        return web.json_response({"success": [], "errors": errors}, status=207)

    for name in ("a", "bad", "c", "odd"):
        await ngsi.create(kind, name)
    async with WebServer(answer) as broker:
        await ngsi.api.set_ship_forward("picky", broker.url, type=kind, headers={"X-Key": "secret"})

        async def counts():
            return [
                (one.queued, one.delivered, one.dropped) for one in await ngsi.api.ship_forwards()
            ]

        await eventually(counts, [(0, 2, 2)])
        assert taken == ["a", "c"] and broker.requests[0].headers["X-Key"] == "secret"
        assert "secret" not in repr(await ngsi.api.ship_forwards())
        await ngsi.api.remove_ship_forward("picky")
    await refused(ngsi.api.set_ship_forward("x", "scorpio"), "bad_request")
    await refused(ngsi.api.remove_ship_forward("picky"), "not_found")


async def test_notifications_and_forwarding_survive_a_dead_endpoint_and_a_restart(ngsi):
    kind, receiver, ferry = fresh(), Receiver(), ngsi.node
    ship = replace(SETTINGS["ship"], ngsi=NgsiSettings(notify_hosts=["localhost"]))
    shore = Ngsi(await ferry.federation.add("Fleet", settings={"ship": ship}))
    outside = {"endpoint": {"uri": receiver.url}}
    body = {"type": "Subscription", "entities": [{"type": kind}], "notification": outside}
    assert "notify_hosts" in (await shore.ok(400, "POST", "subscriptions", body))["detail"]
    gone = await ngsi.create(kind, "gone")
    await ngsi.create(unwanted := fresh())
    login = {"Authorization": f"Bearer {shore.token}"}
    await ferry.api.set_ship_forward("fleet", shore.origin, type=kind, headers=login)
    await eventually(lambda: shore.ids(type=f"{kind},{unwanted}"), [gone])
    await shore.node.stop()

    await ngsi.subscribe(kind, receiver.url, (), KEY_VALUES, q='n|name=="a b"')
    id = await ngsi.create(kind, n=0, **{"https://example.org/x": 1})
    for n in (1, 2):
        await ngsi.update(id, n=n)
    await ngsi.ok(204, "DELETE", f"entities/{gone}")

    async def is_shown():
        return "2 NGSI-LD changes for fleet" in [line.subject for line in await ferry.waiting()]

    await eventually(is_shown)
    await ferry.stop()
    await shore.node.start()
    async with receiver:
        await ferry.start()
        assert [entity["n"] for entity in await receiver.entities(3)] == [0, 1, 2]
        await eventually(
            lambda: shore.get("entities", type=kind), await ngsi.get("entities", type=kind)
        )
