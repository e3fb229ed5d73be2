"""Each limit of a ship's node, from both sides."""

import itertools
import json
import time
import types

from talaia.node.ship.ngsi import queues
from talaia.wire.limits import MAX_BODY_BYTES
from tests.formats.ship.examples import REPORT
from tests.hard_use.edges import figure
from tests.hard_use.effort import patient
from tests.hard_use.server_edges import names
from tests.hard_use.world_of_ship import MANIFEST, NGSI, PLAN
from tests.node.alerts.servers import WebServer

pytestmark = patient


def wish(server):
    delivery = {"endpoint": {"uri": server.url}}
    return {"type": "Subscription", "entities": [{"type": "U"}], "notification": delivery}


async def test_a_ship(ship):
    limits, topic = "node.ship.ngsi.limits", "ship/topics/resource-discovery-response"
    report = json.dumps(REPORT).encode()

    def entities(count):
        return [{"id": id, "type": "T"} for id in names(count, "urn:a:{}")]

    await ship.count(
        f"{limits}.MAX_ENTITIES",
        lambda n: ("POST", f"{NGSI}/entities", {"id": f"urn:a:{n}", "type": "T"}),
        held=len(await ship.ok("GET", f"{NGSI}/entities?type=*")),
        even_when_long=True,
    )
    await ship.size(
        f"{limits}.MAX_BATCH", lambda n: ("POST", f"{NGSI}/entityOperations/upsert", entities(n))
    )
    most, attributes = figure(f"{limits}.MAX_ENTITY_BYTES"), f"{NGSI}/entities/urn:a:2/attrs"
    # What is stored holds the names in full, and times.
    await ship.ok("POST", attributes, {"a": "x" * (most - 1000)})
    await ship.refuses(most, "POST", attributes, {"a": "x" * most})
    await ship.size(f"{limits}.MAX_PAGE", lambda n: ("GET", f"{NGSI}/entities?type=T&limit={n}"))
    await ship.size(
        f"{limits}.MAX_PAGE",
        lambda n: ("GET", f"{NGSI}/entities?type=T&id={','.join(names(n, 'a:{}'))}"),
    )
    await ship.count(
        f"{limits}.MAX_CONTEXTS", lambda n: ("POST", f"{NGSI}/jsonldContexts", {"@context": {}})
    )
    await ship.size(
        "node.ship.ngsi.transforming.MAX_SPEC_CHARACTERS",
        lambda n: (
            "PUT",
            "ship/transforms/ais-position",
            {"spec": '[{"operation":"sort"}]'.ljust(n)},
        ),
    )
    await ship.size(MAX_BODY_BYTES, lambda n: ("POST", topic, b"[%s]" % report.ljust(n - 2)))
    await ship.size(
        "node.ship.bus.arrivals.MAX_MESSAGES",
        lambda n: ("POST", topic, b"\n".join([report] + [b"{}"] * (n - 1))),
        5,
    )
    await ship.ok("PUT", "evacuation/plan", PLAN)
    await ship.ok("PUT", "evacuation/manifest", MANIFEST)
    await ship.ok("PUT", "ship/status", {"status": 1})
    await ship.size(
        "wire.api.evacuation.MAX_LINE_CHARS",
        lambda n: ("POST", "evacuation/lines", {"thread": "person:P001", "text": "x" * n}),
    )
    async with WebServer() as server:
        await ship.count(
            f"{limits}.MAX_OUTLETS", lambda n: ("POST", f"{NGSI}/subscriptions", wish(server))
        )


async def test_a_querys_time(ship, monkeypatch):
    await ship.ok("POST", f"{NGSI}/entities", {"id": "urn:a:1", "type": "T"})
    most = figure("node.ship.ngsi.limits.MAX_QUERY_S")
    for spent_s, status in ((most, 200), (most + 1, 403)):
        readings = itertools.chain([0], itertools.repeat(spent_s))
        clock = types.SimpleNamespace(time=time.time, thread_time=readings.__next__)
        monkeypatch.setattr("talaia.node.ship.ngsi.search.time", clock)
        assert (await ship.send("GET", f"{NGSI}/entities?type=T&q=!a"))[0] == status


async def test_a_subscriptions_queue(ship, federation):
    def kept(tx, later_s=0, **most):
        roomy = {"most_queued": 9, "most_queued_bytes": 999, "give_up_after_s": 999}
        outlet = types.SimpleNamespace(id="urn:s:1", coalesces=False, **roomy | most)
        queues.settle(tx, queues.head(tx, outlet))
        queues.push(tx, outlet, [(name, bytes(10)) for name in "abc"])
        queues.trim(tx, outlet, time.time() + later_s)
        return "".join(item.subject for item in queues.head(tx, outlet))

    def check(tx):
        assert [kept(tx, most_queued=most) for most in (3, 2)] == ["abc", "bc"]
        assert [kept(tx, most_queued_bytes=most) for most in (30, 29)] == ["abc", "bc"]
        assert [kept(tx, later_s) for later_s in (900, 1000)] == ["abc", ""]

    async with WebServer() as server:
        await ship.ok("POST", f"{NGSI}/subscriptions", wish(server) | {"id": "urn:s:1"})
        await federation.nodes[0].core.database.write(check)
