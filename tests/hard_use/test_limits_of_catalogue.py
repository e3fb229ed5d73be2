"""Each limit of the catalogue, from both sides."""

import asyncio
import contextlib
import itertools
import time
import types

import aiohttp

from talaia.catalogue.publications import search
from talaia.wire.limits import MAX_BODY_BYTES, MAX_PAGE
from tests.hard_use.edges import figure, lowered
from tests.hard_use.effort import patient
from tests.hard_use.server_edges import names
from tests.node.sitreps.support import SITREP
from tests.support.waiting import PATIENCE_S
from tests.wire.callers import Member, read_reply

pytestmark = patient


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
