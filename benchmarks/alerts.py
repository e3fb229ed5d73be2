"""From the dispatch of an alert until 50 other units have stored it and signed for it.

Each unit is a real node in a process of its own, with its own database and TLS on loopback, so the
51 nodes and the catalogue share this machine's cores. The first alert pays for every handshake.
"""

import argparse
import asyncio
import os
import statistics
import time

from benchmarks.harness import run
from tests.node.alerts.support import fire
from tests.support.waiting import eventually

LONGEST_S = 2


async def enlist(federation, count):
    """All join before any starts, which spares each of them hearing of the others one by one."""
    for number in range(count + 1):
        invited = await federation.catalogue.api.invite(f"Unit {number}", {"discipline": ["fire"]})
        await federation.join(federation.new_node(), invited.invitation)
    starting = asyncio.Semaphore(os.cpu_count())

    async def start(node):
        async with starting:
            await node.start()
            await node.connected()

    await asyncio.gather(*map(start, federation.nodes))
    await federation.introduced()
    return federation.nodes


async def one_alert(sender, receivers):
    draft = await sender.api.draft_alert(fire(to=["discipline=fire"], channels=["units"]))
    before = (await sender.api.alert_channels())[0].successful

    async def signed_for():
        return (await sender.api.alert_channels())[0].successful - before

    started = time.perf_counter()
    await sender.api.dispatch_alert(draft.id)
    await eventually(signed_for, len(receivers), every_s=0.02)
    elapsed_s = time.perf_counter() - started
    sent = await sender.api.alert_document(draft.id)
    for node in receivers:
        assert await node.api.alert_document(draft.identifier) == sent
    await sender.settled()
    return elapsed_s


async def benchmark(federation, units, rounds):
    sender, *receivers = await enlist(federation, units)
    load = os.getloadavg()[0]
    times = [await one_alert(sender, receivers) for _ in range(rounds)]
    first, median, longest = (1000 * t for t in (times[0], statistics.median(times), max(times)))
    print(f"{units} units, {rounds} alerts, load average {load:.1f} before the first")
    print(f"Median {median:.0f} ms, longest {longest:.0f} ms, first (with TLS) {first:.0f} ms")
    return max(times) < LONGEST_S


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=10)
    options = parser.parse_args()
    run(lambda federation: benchmark(federation, options.units, options.rounds))
