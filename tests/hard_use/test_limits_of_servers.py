"""Each limit of a server from both sides, and bodies that are refused before they are read."""

import asyncio
import base64
import contextlib
import itertools
import json
import re
import time
import types

import aiohttp
import psutil
import pytest
from aiohttp import web

from talaia.catalogue.publications import search
from talaia.formats import cap
from talaia.formats.cap import atom
from talaia.node.ship.ngsi import queues
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api.chat import MAX_CHAT_CHARACTERS
from talaia.wire.limits import MAX_BODY_BYTES, MAX_PAGE, MAX_PRODUCT_BYTES
from talaia.wire.protocol.parcels import Payload
from tests.formats.cap.samples import SENT
from tests.formats.ship.examples import REPORT
from tests.hard_use.edges import figure, lowered
from tests.hard_use.effort import patient
from tests.hard_use.world import API
from tests.hard_use.world_of_ship import MANIFEST, NGSI, PLAN
from tests.node.alerts.servers import MailServer, WebServer
from tests.node.alerts.support import fire, foreign
from tests.node.areas.land import PROVINCES
from tests.node.sitreps.support import SITREP
from tests.support.checks import refused
from tests.support.waiting import PATIENCE_S, eventually
from tests.wire.callers import Caller, Member, read_reply

pytestmark = patient
JSON = {"Content-Type": "application/json"}


class Edges:
    def __init__(self, caller, monkeypatch):
        self.caller, self._monkeypatch = caller, monkeypatch

    async def send(self, method, path, body=None):
        path = path if path.startswith("/") else f"{API}/{path}"
        async with self.caller.open(method, path, body, JSON) as reply:
            return reply.status, await reply.read()

    async def ok(self, *request):
        status, content = await self.send(*request)
        assert status < 300, (request[:2], content[:300])
        return json.loads(content) if content[:1] in (b"{", b"[") else content

    async def refuses(self, most, *request):
        status, content = await self.send(*request)
        assert status in (400, 403, 413, 429), (request[:2], status, content[:300])
        names = (f"{most}", f"{most:,}", f"{most >> 20} MiB")
        assert any(name.encode() in content for name in names), (most, content[:300])

    async def size(self, limit, request, low=None):
        """`request` gives the method, path and body for a size. `limit` may name a constant."""
        most = lowered(self._monkeypatch, limit, low) if isinstance(limit, str) else limit
        await self.ok(*request(most))
        await self.refuses(most, *request(most + 1))

    async def count(self, constant, request, low=3, *, held=0, even_when_long=False):
        """`request` adds the thing of that number."""
        most = lowered(self._monkeypatch, constant, low, even_when_long=even_when_long)
        for number in range(held, most):
            await self.ok(*request(number))
        await self.refuses(most, *request(most))


def names(count, template="n{}"):
    return [template.format(number) for number in range(count)]


@pytest.fixture
async def unit(federation, monkeypatch):
    return Edges(await Member.join(federation, "Ferry"), monkeypatch)


@pytest.fixture
async def node(federation, monkeypatch):
    return Edges(Caller.of_api(await federation.add("Own")), monkeypatch)


@pytest.fixture
async def ship(federation, monkeypatch):
    ferry = await federation.add("Ferry", settings={"ship": ShipSettings(name="F", mmsi=1)})
    return Edges(Caller.of_api(ferry), monkeypatch)


async def test_the_catalogue(unit, monkeypatch):
    query, contact = ("POST", "/catalogue/query"), ("PUT", "/catalogue/contact")
    own = f"https://127.0.0.1:{unit.caller.port}"
    await unit.size("wire.limits.MAX_PATTERNS", lambda n: (*query, {"CD": names(n)}))
    await unit.size(MAX_PAGE, lambda n: (*query, {"CD": "/", "limit": n}))
    await unit.size(MAX_BODY_BYTES, lambda n: (*query, b'{"CD": "/"}'.ljust(n)))
    await unit.size("wire.limits.MAX_ADDRESSES", lambda n: (*contact, {"addresses": [own] * n}))
    await unit.size("wire.limits.MAX_ANNOUNCED_ROLES", lambda n: (*contact, {"roles": names(n)}))
    await unit.size(MAX_BODY_BYTES, lambda n: ("POST", "/catalogue/map/topdf", SITREP.ljust(n)))
    await unit.count(
        "wire.limits.MAX_SUBSCRIPTIONS", lambda n: ("POST", "/catalogue/sub", {"CD": f"a{n}"})
    )
    languages = ["".join(each) for each in itertools.product("abcdefghijklmnopqrstuvw", repeat=3)]
    await unit.count(
        "catalogue.translations.MAX_TRANSLATIONS_PER_UNIT",
        lambda n: (
            "PUT",
            "/catalogue/translations",
            {"term": "Flood", "language": languages[n], "text": "a"},
        ),
    )


async def test_a_request_line(unit):
    most = figure("wire.listener._MAX_LINE_BYTES")
    for size, status in ((most, 200), (most + 1, 413)):
        line = b"GET %s HTTP/1.1" % b"/healthz?".ljust(size, b"x")
        async with unit.caller.begin(line) as (incoming, _):
            assert (await read_reply(incoming)).status == status


async def test_a_cursors_life(unit, monkeypatch):
    for name in ("a", "b"):
        await unit.caller.publish(name)
    first, now = await unit.caller.query(limit=1), time.time()
    for age_s, status in (
        (search.CURSOR_LIFETIME_S - 60, 200),
        (search.CURSOR_LIFETIME_S + 1, 400),
    ):
        clock = types.SimpleNamespace(time=lambda age_s=age_s: now + age_s)
        monkeypatch.setattr(search, "time", clock)
        asked = {"CD": "/", "limit": 1, "cursor": first["next"]}
        assert (await unit.send("POST", "/catalogue/query", asked))[0] == status


async def test_a_mailbox(unit, federation, monkeypatch):
    await Member.join(federation, "Port")
    sizes = [
        lowered(monkeypatch, f"catalogue.events.log.{name}", 2**21)
        for name in ("MAX_MAILBOX_BYTES", "URGENT_RESERVE_BYTES")
    ]
    ids = map(str, itertools.count())

    async def post(size, urgent):
        # Each letter counts for 256 bytes more.
        letter = {"to": "Port", "id": next(ids), "parcel": "x" * (size - 256), "urgent": urgent}
        return (await unit.caller.post(letter)).status

    for size, urgent in zip(sizes, (False, True), strict=True):
        for _ in range(size // 2**20 - 1):
            assert await post(2**20, urgent) == 200
        assert [await post(each, urgent) for each in (2**20 + 1, 2**20)] == [429, 200]


async def test_open_calls(unit, federation, monkeypatch):
    most = lowered(monkeypatch, "catalogue.events.calls.MAX_CALLS_PER_UNIT", 3)
    port, ferry = await Member.join(federation, "Port"), unit.caller
    async with contextlib.AsyncExitStack() as stack:
        rung = await stack.enter_async_context(port.events())
        headers = {"Authorization": f"Bearer {ferry.token}"}
        session = aiohttp.ClientSession(headers=headers, connector=aiohttp.TCPConnector(limit=0))
        await stack.enter_async_context(session)
        calls = []
        for number in range(most + 1):
            url = f"https://127.0.0.1:{ferry.port}/catalogue/calls?to=Port&call={number:032x}"
            calls.append(await session.ws_connect(url, ssl=ferry.tls))
            if number < most:
                assert (await rung.first("call"))["call"] == f"{number:032x}"
        assert "too many calls" in await calls[-1].receive_str(timeout=PATIENCE_S)


class Padded(Payload, frozen=True):
    KIND = "test.padded"
    text: str


async def test_what_units_send_each_other(node, federation, monkeypatch):
    own = federation.nodes[0]
    await federation.add("Other")
    await node.size(
        MAX_CHAT_CHARACTERS, lambda n: ("POST", "chat", {"to": "Other", "text": "é" * n})
    )
    await node.size(MAX_PAGE, lambda n: ("POST", "query", {"pattern": "/", "limit": n}))
    await node.count(
        "wire.limits.MAX_SUBSCRIPTIONS",
        lambda n: ("POST", "subscriptions", {"pattern": f"a{n}"}),
        even_when_long=True,
    )

    def send(size):
        message = Padded("x" * (size - len('{"text":""}')))
        return own.core.database.write(lambda tx: own.core.outbox.send(tx, "Other", message))

    most = figure("wire.limits.MAX_MESSAGE_BYTES")
    await send(most)
    assert f"{most:,}" in await refused(send(most + 1), "too_large")

    group = (await node.ok("POST", "workgroups", {}))["id"]
    most = lowered(monkeypatch, "acl.rolls.MAX_SEATS", 3)
    for _ in range(most):
        for step in ("invite", "remove"):
            await node.ok("POST", f"workgroups/{group}/{step}", {"units": ["Other"]})
    await node.refuses(most, "POST", f"workgroups/{group}/invite", {"units": ["Other"]})


async def test_a_product(node, monkeypatch):
    head = b"POST /api/v1/products?name=a&private=true HTTP/1.1"
    for size, code in ((MAX_PRODUCT_BYTES + 1, "too_large"), (MAX_PRODUCT_BYTES, "disk_full")):
        async with node.caller.begin(head, b"Content-Length: %d" % size) as (incoming, _):
            assert (await read_reply(incoming)).refusal[1] == code
    most = lowered(monkeypatch, "wire.limits.MAX_PRODUCT_BYTES", 5000, even_when_long=True)
    await node.size(most, lambda n: ("POST", "products?name=a&private=true", bytes(n)))


async def test_services(node, monkeypatch):
    held = asyncio.Event()

    async def answer(request):
        await held.wait()
        return web.Response()

    async with WebServer(answer) as tool:
        service = {"name": "Tool", "to": [], "url": tool.url}
        number = {"type": "number", "default": 1}
        await node.size(
            100,
            lambda n: (
                "PUT",
                "services",
                service | {"parameters": dict.fromkeys(names(n), number)},
            ),
        )
        runs = f"services/{(await node.ok('PUT', 'services', service))['id']}/runs"
        await node.ok("POST", runs, {})
        await eventually(lambda: len(tool.requests), 1)
        most = figure("node.services.providing.MAX_WAITING_RUNS_PER_CALLER")
        for _ in range(most):
            assert (await node.ok("POST", runs, {}))["state"] == "queued"
        assert f"{most} of your runs".encode() in (await node.send("POST", runs, {}))[1]


async def test_alerts_and_reports(node):
    area, alert = fire()["area"], foreign("A")

    async def draft():
        return f"alerts/{(await node.ok('POST', 'alerts', {'items': fire()}))['id']}"

    await node.size(
        "wire.api.alerts.MAX_ALERT_BYTES", lambda n: ("POST", "alerts/import", alert.ljust(n))
    )
    await node.size(
        "node.alerts.items.MAX_AREAS",
        lambda n: (
            "POST",
            "alerts",
            {"items": {"area": [area | {"circleDesc": x} for x in names(n)]}},
        ),
    )
    path = await draft()
    await node.count(
        "node.alerts.drafting.MAX_RESOURCES", lambda n: ("POST", f"{path}/files?name={n}", b"x")
    )
    path, most = await draft(), figure("wire.api.alerts.MAX_ATTACHED_BYTES")
    await node.ok("POST", f"{path}/files?name=a", bytes(most))
    await node.refuses(most, "POST", f"{path}/files?name=b", b"x")

    report = {"document": base64.b64encode(SITREP).decode()}
    await node.ok("POST", "areas?level=province", PROVINCES)
    await node.size(50, lambda n: ("POST", "sitreps", report | {"roles": names(n)}))
    await node.size(
        50, lambda n: ("POST", "sitreps", report | {"target": {"areas": ["Lleida"] * n}})
    )
    await node.size(200_000, lambda n: ("GET", f"areas/map?max_positions={n}"))
    await node.size(
        "node.sitreps.documents.MAX_DOCUMENT_BYTES",
        lambda n: ("POST", "sitreps/pdf", SITREP.ljust(n)),
    )


async def test_channels_feeds_and_the_geocoder(node, monkeypatch):
    async with WebServer() as server, MailServer() as mail:
        channel = {"url": f"smtp://127.0.0.1:{mail.port}", "sender": "a@example.org"}
        await node.count(
            "node.alerts.channels.MAX_CHANNELS", lambda n: ("PUT", f"alert-channels/c{n}", channel)
        )
        await node.count(
            "node.alerts.channels.MAX_SUBSCRIBERS",
            lambda n: ("PUT", "alert-channels/c0/subscribers", {"email": f"a{n}@example.org"}),
        )

        async def problem(path):
            await node.ok("PUT", "alert-feeds/f0", {"url": server.url + path, "every_s": 3600})
            return (await node.ok("POST", "alert-feeds/f0/poll"))["problem"]

        most, feed = lowered(monkeypatch, "node.alerts.polling.MAX_FEED_BYTES", 9000), foreign("A")
        server.pages |= {"/0": feed.ljust(most), "/over": feed.ljust(most + 1)}
        assert await problem("/0") is None and f"{most:,}" in await problem("/over")
        most = figure("node.alerts.fetching.MAX_REDIRECTS")
        for hop in range(most + 1):
            moved = {"status": 302, "headers": {"Location": f"/{hop}"}}
            server.pages[f"/{hop + 1}"] = lambda moved=moved: web.Response(**moved)
        assert await problem(f"/{most}") is None and f"{most} times" in await problem(
            f"/{most + 1}"
        )
        await node.refuses(10, "PUT", "alert-feeds/f0", {"url": server.url, "every_s": 9})
        await node.ok("PUT", "alert-feeds/f0", {"url": server.url, "every_s": 10})
        await node.count(
            "node.alerts.polling.MAX_FEEDS",
            lambda n: ("PUT", f"alert-feeds/f{n}", {"url": server.url}),
        )

        await node.ok("PUT", "geocoder", {"url": server.url})
        most = figure("node.areas.geocoder.MAX_REPLY_BYTES")
        for size, status in ((most, 200), (most + 1, 502)):
            server.pages["/search"] = b'[{"lon": 2, "lat": 42}]'.ljust(size)
            assert (await node.send("GET", f"areas/address?address={size}"))[0] == status


async def test_the_entries_of_feeds(node, monkeypatch):
    per_poll = lowered(monkeypatch, "node.alerts.polling.MAX_ENTRIES_PER_POLL", 3)
    shown = lowered(monkeypatch, "node.alerts.public_feed.MAX_ENTRIES", 2, even_when_long=True)
    about = {"url": "urn:feed", "title": "T", "author": "A", "updated": SENT, "embed": True}
    items = [atom.FeedItem(foreign(name), name) for name in names(per_poll + 1, "urn:{}")]
    async with WebServer() as server:
        server.pages["/"] = atom.write_feed(items, **about)
        await node.ok("PUT", "alert-feeds/f", {"url": server.url, "every_s": 3600})

        async def taken():
            (feed,) = await node.ok("GET", "alert-feeds")
            return feed["polled_at"] and feed["alerts"]

        assert await eventually(taken) == per_poll
        assert (await node.ok("POST", "alert-feeds/f/poll"))["alerts"] == per_poll + 1
    for sent in range(1, shown + 2):
        draft = await node.ok("POST", "alerts", {"items": fire()})
        await node.ok("POST", f"alerts/{draft['id']}/dispatch")
        assert len(cap.read_feed(await node.ok("GET", "/alerts/feed.atom")).entries) == min(
            sent, shown
        )


async def test_signing_in(node):
    await node.ok("PUT", "accounts", {"name": "Ana", "role": "viewer"})
    await node.size(24 * 60, lambda n: ("POST", "sign-in-links", {"account": "Ana", "minutes": n}))
    await node.refuses(10, "PUT", "passwords", {"name": "Ana", "password": "x" * 9})
    await node.ok("PUT", "passwords", {"name": "Ana", "password": "x" * 10})


async def test_reports_waiting_at_the_catalogue(unit, federation, monkeypatch):
    most = lowered(monkeypatch, "catalogue.mapping.MAX_WAITING", 3)
    head = b"POST /catalogue/map/topdf HTTP/1.1", b"Content-Length: 1"
    async with contextlib.AsyncExitStack() as stack:
        links = []
        for name in names(most + 1):
            member = await Member.join(federation, name)
            links.append(await stack.enter_async_context(member.begin(*head)))
        replies = [asyncio.create_task(read_reply(incoming)) for incoming, _ in links]
        await asyncio.wait(replies, timeout=PATIENCE_S, return_when=asyncio.FIRST_COMPLETED)
        for _, outgoing in links:
            outgoing.write(b"x")
        statuses = sorted(reply.status for reply in await asyncio.gather(*replies))
    assert statuses == [400] * most + [429]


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


async def test_no_route_waits_for_a_body_that_is_announced_as_too_large(ship, unit, federation):
    draft = await ship.ok("POST", "/IG/new", {})
    await ship.ok("PUT", "evacuation/plan", PLAN)
    real = {"id": ":".join(draft.values()), "topic": "ais-position"}
    asked = [(unit.caller, "POST", path) for path in ("/catalogue/pub", "/catalogue/map/topdf")]
    asked += [(ship.caller, "POST", f"{NGSI}/{path}") for path in ("entities", "subscriptions")]
    for caller in (ship.caller, Caller.of_api(federation.catalogue)):
        for path, methods in (await caller.ok("GET", f"{API}/openapi.json"))["paths"].items():
            path = re.sub(r"{(\w+)}", lambda name: real.get(name[1], "a"), path)
            asked += [(caller, m.upper(), path) for m in methods if "requestBody" in methods[m]]
    form = b"Content-Type: multipart/form-data; boundary=b"
    for caller, method, path in asked:
        query = "" if path.startswith(NGSI) else "?name=a&level=a&private=true"
        head = [f"{method} {path}{query} HTTP/1.1".encode(), b"Content-Length: %d" % 2**41]
        head.append(form if "addFile" in path else b"Content-Type: application/json")
        async with caller.begin(*head) as (incoming, _):
            try:
                reply = await asyncio.wait_for(read_reply(incoming), PATIENCE_S)
            except TimeoutError:
                pytest.fail(f"{method} {path} waits for the body.")
            assert reply.status == 413, (method, path, reply)
    assert len(asked) > 80


async def test_an_endless_body_is_cut_off_at_the_limit_and_not_kept(processes):
    node = await processes.add("Own")
    server, chunk = psutil.Process(node.process.pid), b"100000\r\n%s\r\n" % bytes(2**20)
    before = server.memory_info().rss
    for path in ("query", "alerts/import", "sitreps/import"):
        head = f"POST {API}/{path} HTTP/1.1".encode(), b"Transfer-Encoding: chunked"
        async with Caller.of_api(node).begin(*head) as (incoming, outgoing):
            outgoing.write(chunk * 9)
            assert (await read_reply(incoming)).refusal == (413, "too_large")
            with contextlib.suppress(ConnectionError):
                for _ in range(100):
                    outgoing.write(chunk)
                    await outgoing.drain()
            assert server.memory_info().rss - before < 50 * 2**20
