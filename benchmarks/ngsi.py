"""The NGSI-LD broker with 10,000 vessels from the bus, and a subscriber that never answers."""

import asyncio
import random
import statistics
import time

from benchmarks.harness import percentile, run
from tests.node.alerts.servers import WebServer
from tests.node.ship.ngsi.support import SETTINGS, Ngsi, Receiver
from tests.support.waiting import eventually

VESSELS = 10_000
ROUNDS = 100
MOST_AT_P99_MS = 250
QUERIES = {
    "a page by type": {},
    "q, counted": {"q": "speedOverGround>19", "count": "true"},
    "near, counted": {
        "georel": "near;maxDistance==20000",
        "geometry": "Point",
        "coordinates": "[25,38]",
        "count": "true",
    },
}


async def timed_ms(work, rounds):
    times = []
    for number in range(rounds):
        started = time.perf_counter()
        await work(number)
        times.append(1000 * (time.perf_counter() - started))
    return times


async def burst(ngsi, reports):
    """All the reports at once. Gives how long a hull alarm meanwhile takes to be an entity."""

    async def vessels():
        reply = await ngsi.send("GET", "entities", type="Vessel", limit=0, count="true")
        return int(reply.headers["NGSILD-Results-Count"])

    def alarm(_):
        return ngsi.tell("shm-alarm", {"component_id": "bow", "type": "Slamming"})

    started, times = time.perf_counter(), []
    sending = asyncio.create_task(ngsi.tell("ais-position", reports))
    async with asyncio.timeout(600):
        while await vessels() < len(reports):
            times += await timed_ms(alarm, 1)
            await asyncio.sleep(0.1)
    await sending
    rate, slowest = len(reports) / (time.perf_counter() - started), percentile(times, 0.99)
    print(f"AIS reports into entities: {rate:,.0f} a second")
    print(f"An alarm meanwhile: median {statistics.median(times):.0f} ms, p99 {slowest:.0f} ms")
    return slowest


async def benchmark(federation):
    ngsi, dice = Ngsi(await federation.add("Ferry", settings=SETTINGS)), random.Random(1)
    reports = [
        {
            "user_id": number,
            "longitude": dice.uniform(23, 27),
            "latitude": dice.uniform(36, 40),
            "sog": dice.uniform(0, 20),
        }
        for number in range(VESSELS)
    ]
    held_up = await burst(ngsi, reports)
    for name, query in QUERIES.items():
        times = await timed_ms(lambda _, q=query: ngsi.get("entities", type="Vessel", **q), 9)
        print(f"Query, {name}: median {statistics.median(times):.0f} ms")

    async with WebServer(lambda _: asyncio.sleep(3600)) as silent, Receiver() as receiver:
        for endpoint in (silent, receiver):
            await ngsi.subscribe("Vessel", endpoint.url)

        async def notified(number):
            await ngsi.tell("ais-position", reports[number])
            await eventually(lambda: len(receiver.requests) > number, every_s=0.001)

        times = await timed_ms(notified, ROUNDS)
    slowest = percentile(times, 0.99)
    print(f"To a notification: median {statistics.median(times):.1f} ms, p99 {slowest:.1f} ms")
    return max(slowest, held_up) < MOST_AT_P99_MS


if __name__ == "__main__":
    run(benchmark)
