"""Each limit of a node, from both sides."""

import asyncio
import base64

from aiohttp import web

from talaia.formats import cap
from talaia.formats.cap import atom
from talaia.wire.api.chat import MAX_CHAT_CHARACTERS
from talaia.wire.limits import MAX_PAGE, MAX_PRODUCT_BYTES
from talaia.wire.protocol.parcels import Payload
from tests.formats.cap.samples import SENT
from tests.hard_use.edges import figure, lowered
from tests.hard_use.effort import patient
from tests.hard_use.server_edges import names
from tests.node.alerts.servers import MailServer, WebServer
from tests.node.alerts.support import fire, foreign
from tests.node.areas.land import PROVINCES
from tests.node.sitreps.support import SITREP
from tests.support.checks import refused
from tests.support.waiting import eventually
from tests.wire.callers import read_reply

pytestmark = patient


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
