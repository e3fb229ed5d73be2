import asyncio
import functools
import logging
import re
from pathlib import Path

import aiohttp
import pytest

from talaia.catalogue import metrics as catalogue_metrics
from talaia.client import NodeClient
from talaia.wire import metrics
from talaia.wire.errors import Unavailable
from talaia.wire.metrics import Figure, Metrics
from tests.node.ship.bus.support import add_ferry, mqtt_at, reading
from tests.support.checks import refused
from tests.support.metrics import figures_in, scrape
from tests.support.ports import claim_port
from tests.support.waiting import eventually

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["sqlite", "postgresql"])
def database_kind(request):
    return request.param


async def until(server, expected):
    async def read():
        figures = figures_in(await scrape(server))
        return {name: figures.get(name) for name in expected}

    await eventually(read, expected)


async def test_the_figures_follow_an_outage_and_are_those_in_the_manual(federation):
    catalogue, ferry = federation.catalogue, await add_ferry(federation, mqtt=mqtt_at(claim_port()))
    away = await federation.add("Hidden unit")
    product = await away.api.publish(b"map", "Hidden name", ["everyone"])
    await until(catalogue, {"units active": 2, "units_connected": 2, "publications": 1})
    await away.stop()

    await ferry.api.say("Hidden unit", "Hidden text", urgent=True)
    await ferry.api.subscribe("Hidden name")
    await ferry.api.ship_post("shm", [reading(1), reading(2)])
    await ferry.api.ship_post("shm", [reading(3), reading(4, roll="unreadable")])
    await ferry.api.publish(b"own", "Hidden too", private=True)
    waiting = {"outbox_messages urgent": 1, "outbox_messages parked": 0, "downloads queued": 1}
    aboard = {"ship_messages shm": 3, "ship_set_aside shm": 1, "link_connected MQTT": 0}
    await until(ferry, waiting | aboard | {"catalogue_connected": 1, "products published": 1})
    await until(catalogue, {"units_connected": 1, "subscriptions": 1, "follower_lag_changes": 0})
    text = await scrape(ferry) + await scrape(catalogue)
    figures = figures_in(await scrape(ferry))

    assert 0 < figures["outbox_oldest_seconds urgent"] < 600
    assert figures["requests_total POST /api/v1/ship/topics/{topic} 200"] == 2
    assert figures["request_seconds_count POST /api/v1/ship/topics/{topic}"] == 2
    assert min(figures[n] for n in ("process_resident_memory_bytes", "database_bytes")) > 10_000
    assert 0 < figures["disk_free_bytes"] <= figures["disk_size_bytes"]
    assert not re.search(f"Hidden|Ferry|{product.id}|source_up.* 0", text)
    served = set(re.findall(r"(?m)^# TYPE talaia_(\w+)", text))
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert {name for name in served if f"`{name}`" not in manual} == set()
    rules = re.findall(r"talaia_(\w+)", (ROOT / "compose/prometheus/alerts.yml").read_text())
    assert {re.sub("_(sum|count)$", "", name) for name in rules} <= served

    async def letters():
        return figures_in(await scrape(catalogue))["mailbox_letters"]

    await eventually(letters)
    await away.start()
    await until(ferry, dict.fromkeys([*waiting, "outbox_oldest_seconds urgent"], 0))
    await catalogue.api.suspend("Ferry")
    await until(catalogue, {"units suspended": 1, "revocations": 1, "mailbox_letters": 0})
    await until(ferry, {"catalogue_connected": 0, "card_revoked": 1})


@pytest.mark.parametrize("database_kind", ["sqlite"])
async def test_a_replica_that_stops_following_shows_its_lag(federation, monkeypatch):
    node = await federation.add("Bombers")
    stuck = asyncio.Event()
    apply = catalogue_metrics.Follower._apply_batch

    async def held_up(*arguments):
        await stuck.wait()
        await apply(*arguments)

    token = (await federation.catalogue.api.token("admin")).token
    monkeypatch.setattr(catalogue_metrics.Follower, "_apply_batch", held_up)
    publishing = asyncio.ensure_future(node.api.publish(b"map", "Map", private=True))

    async def lag():
        figures = figures_in(await scrape(federation.catalogue, token))
        return figures["follower_lag_changes"] > 0, figures["follower_lag_seconds"] > 0

    await eventually(lag, (True, True))
    stuck.set()
    await publishing
    await eventually(lag, (False, False))


@pytest.mark.parametrize("database_kind", ["sqlite"])
async def test_a_token_for_metrics_reads_nothing_else_and_ends_with_its_account(federation):
    node = await federation.add("Bombers")
    await node.api.set_account("prometheus", "admin")
    token = (await node.api.token("prometheus", 24 * 3660, metrics_only=True)).token
    await node.restart()

    assert "talaia_version" in await scrape(node, token)
    async with NodeClient(node.api.url, token) as client:
        await refused(client.status(), "forbidden")
        await refused(client.token("prometheus"), "forbidden")
    series = len(figures_in(await scrape(node, token)))
    for number in range(20):
        async with aiohttp.request("GET", f"{node.api.url}/nowhere/{number}") as reply:
            assert reply.status == 404
    # A counter and a histogram, for all of them together.
    assert len(figures_in(await scrape(node, token))) == series + 12
    await node.api.remove_account("prometheus")
    with pytest.raises(aiohttp.ClientResponseError, match="401"):
        await scrape(node, token)


async def test_a_source_that_fails_or_hangs_hides_nothing_else(monkeypatch):
    monkeypatch.setattr(metrics, "SOURCE_TIMEOUT_S", 0.01)
    asked = []

    async def source(name):
        asked.append(name)
        if name == "failing":
            raise Unavailable("The database is away.")
        if name == "hanging":
            await asyncio.Event().wait()
        return [Figure("answer", "An answer.").of(42)]

    watched = Metrics()
    watched.watch(**{n: functools.partial(source, n) for n in ("failing", "hanging", "sound")})
    async with watched.running():
        for seconds in (0.001, 0.2, 100):
            watched.answered("GET /", 200, seconds)
        logging.getLogger("library").error("A fault")
        await watched.exposition()
        figures = figures_in((await watched.exposition()).decode())

    up = [figures[f"source_up {name}"] for name in ("failing", "hanging", "sound")]
    assert (up, figures["answer"], figures["log_entries_total error"]) == ([0, 0, 1], 42, 1)
    assert (asked.count("hanging"), asked.count("sound")) == (1, 2)
    buckets = [
        figures[f"request_seconds_bucket {b} GET /"] for b in ("0.001", "0.1", "0.25", "+Inf")
    ]
    assert buckets == [1, 1, 2, 3]
