"""A body that is too large is refused before it is read, and is not kept."""

import asyncio
import contextlib
import re

import psutil
import pytest

from tests.hard_use.effort import patient
from tests.hard_use.world import API
from tests.hard_use.world_of_ship import NGSI, PLAN
from tests.support.waiting import PATIENCE_S
from tests.wire.callers import Caller, read_reply

pytestmark = patient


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
