"""Planning and a blockage on a cruise ship of 500 zones, with 6,000 people and with ten times that.

Each figure is a median of wall time, with the CPU time beside it for a busy machine.
With `--phones`, also how long it takes until 6,000 waiting phones behind one address have news.
"""

import asyncio
import gc
import json
import random
import resource
import statistics
import sys
import time
from collections import Counter

import aiohttp
import psutil

from benchmarks.harness import run
from talaia.node.evacuation.manifest import read_manifest
from talaia.node.evacuation.people import LANGUAGES, NEEDS
from talaia.node.evacuation.plan import read_plan
from talaia.node.evacuation.policy import Policy, packaged_policy
from talaia.node.evacuation.rehearsal import rehearse
from talaia.node.ship.settings import ShipSettings

PEOPLE, ROUNDS = 6000, 3
LONGEST_PLANNING_S, LONGEST_BLOCKAGE_S, MOST_GROWTH = 0.2, 1, 12
DECKS, SECTIONS, MUSTER_DECK = range(3, 13), 16, 6
STAIRS = (2, 13)


def cruise_ship(people):
    """Each deck has a corridor of 16 sections with rooms on both sides, and two stairs."""
    zones, links = [], []
    for deck in DECKS:
        for at in range(SECTIONS):
            corridor = f"{deck}C{at}"
            zones.append({"id": corridor, "deck": deck, "x": 20 * at, "y": 0})
            links += [(corridor, f"{deck}C{at - 1}", 20)] if at else []
            for side, y in (("P", 12), ("S", -12)):
                zones.append(
                    room := {"id": f"{deck}{side}{at}", "deck": deck, "x": 20 * at, "y": y}
                )
                links.append((corridor, room["id"], 12))
                if deck == MUSTER_DECK and at % 3 == 0:
                    room |= {"muster": True, "capacity": people // 10}
        for at in STAIRS:
            zones.append({"id": f"{deck}T{at}", "deck": deck, "x": 20 * at + 10, "y": 0})
            links.append((f"{deck}T{at}", f"{deck}C{at}", 10))
            links += [(f"{deck}T{at}", f"{deck - 1}T{at}", 12)] if deck > DECKS[0] else []
    edges = [dict(zip(("from", "to", "metres"), link, strict=True)) for link in links]
    return json.dumps({"zones": zones, "links": edges}).encode()


def manifest(plan, people):
    """One in ten is crew, one in thirty needs help, and everyone has a bracelet."""
    chance, zones = random.Random(people), list(plan.zones)
    rows = ["id,name,type,language,zone,medical,mobility,pregnancy,bracelet"]
    for n in range(people):
        kind = "passenger" if n % 10 else "crew"
        need = chance.choice(NEEDS["mobility"]) if n % 30 == 1 else ""
        language, zone = chance.choice(LANGUAGES), chance.choice(zones)
        rows.append(f"P{n},Person {n},{kind},{language},{zone},,{need},,SB{n}")
    return "\n".join(rows).encode()


class Stopwatch:
    def __init__(self, pid=None):
        self._process, self._laps = psutil.Process(pid), []

    def __enter__(self):
        self._started = self._now()

    def __exit__(self, *_):
        self._laps.append(
            [now - then for now, then in zip(self._now(), self._started, strict=True)]
        )

    def __str__(self):
        return f"{1000 * self.median():,.0f} ms (CPU {1000 * self.median(1):,.0f})"

    def median(self, clock=0):
        return statistics.median(lap[clock] for lap in self._laps)

    def _now(self):
        return time.perf_counter(), sum(self._process.cpu_times()[:2])


async def measure(federation, people):
    plan = read_plan(layout := cruise_ship(people))
    aboard = read_manifest(listed := manifest(plan, people), plan).people
    planning = Stopwatch()
    for _ in range(ROUNDS):
        # Afresh, so that nothing is remembered from the round before.
        policy, muster = Policy(packaged_policy().text), None
        gc.collect()
        with planning:
            muster = rehearse(plan, policy, aboard, emergency="fire")
    assert all("instruction" in muster.current(each.id) for each in aboard)
    uses = Counter(zone for state in muster.states.values() for zone in state.path)
    busiest = max((zone for zone in uses if "T" in zone), key=uses.get)

    ship = ShipSettings(name="Cruise", mmsi=1)
    node = await federation.add(f"Cruise {people}", settings={"ship": ship})
    await node.api.load_ship_plan(layout)
    await node.api.load_manifest(listed)
    alarm, blockage = Stopwatch(node.process.pid), Stopwatch(node.process.pid)
    for _ in range(ROUNDS):
        await node.api.declare_status(0)
        with alarm:
            await node.api.declare_status(2, "fire")
        with blockage:
            effect = await node.api.block_zone(busiest)
        assert effect.rerouted + effect.stranded >= uses[busiest] - people // 100
    print(
        f"{people:,} people, {len(plan.zones)} zones: planning {planning}, alarm stored {alarm}, "
        f"blockage stored {blockage} with {effect.messages:,} messages",
        flush=True,
    )
    if "--phones" in sys.argv and people == PEOPLE:
        await phones(node)
    await node.stop()
    return planning.median(), blockage.median()


async def phones(node):
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    await node.api.declare_status(0)
    links, turns = [link.url for link in await node.api.phone_links()], asyncio.Semaphore(50)
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:

        async def version_of(link):
            async with turns, session.get(link) as reply:
                return (await reply.text()).partition('data-version="')[2].partition('"')[0]

        async def news(link, version):
            for _ in range(10):
                options = {"params": {"version": version}, "headers": {"Talaia-Script": "1"}}
                async with session.get(link, **options) as reply:
                    if reply.status != 204:
                        assert 'class="instruction' in await reply.text(), reply.status
                        return
            raise AssertionError("A phone was never told.")

        versions = await asyncio.gather(*map(version_of, links))
        waiting = []
        for link, version in zip(links, versions, strict=True):
            waiting.append(asyncio.create_task(news(link, version)))
            await asyncio.sleep(0.001)
        await asyncio.sleep(2)
        slowest, took = 0, Stopwatch(node.process.pid)
        with took:
            await node.api.declare_status(2, "fire")
            while not all(task.done() for task in waiting):
                asked = time.perf_counter()
                await node.api.muster_board()
                slowest = max(slowest, time.perf_counter() - asked)
                await asyncio.sleep(0.1)
        await asyncio.gather(*waiting)
    print(f"{len(links):,} phones had their page in {took}; slowest board {slowest:.2f} s")


async def benchmark(federation):
    small, large = [await measure(federation, people) for people in (PEOPLE, 10 * PEOPLE)]
    growth = [more / less for less, more in zip(small, large, strict=True)]
    print(f"Ten times the people: planning costs {growth[0]:.1f} times, a blockage {growth[1]:.1f}")
    return (
        small[0] < LONGEST_PLANNING_S
        and small[1] < LONGEST_BLOCKAGE_S
        and max(growth) <= MOST_GROWTH
    )


if __name__ == "__main__":
    run(benchmark)
