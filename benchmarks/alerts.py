"""From the dispatch of an alert until 50 other units have committed it to their databases.

Each unit is a real node, with its own database and TLS on loopback. The sender and the catalogue
are processes of their own. The receivers all run in this one, and so share one core. The first
alert pays for every handshake.
"""

import asyncio
import os
import statistics
import time

import psutil

from benchmarks.harness import run
from talaia.node.alerts.capability import Alerts
from tests.node.alerts.support import fire
from tests.support.waiting import PATIENCE_S

UNITS = 50
ROUNDS = 10
LONGEST_S = 2


async def enlist(federation):
    """All join before any starts, which spares each of them hearing of the others one by one."""
    for number in range(UNITS + 1):
        invited = await federation.catalogue.api.invite(f"Unit {number}", {"discipline": ["fire"]})
        await federation.join(federation.new_node(), invited.invitation)
    for node in federation.nodes:
        await node.start()
        await node.connected()
        federation.processes = False
    await federation.introduced()
    return federation.nodes


def next_commit(node):
    (alerts,) = (each for each in node.parts.capabilities if isinstance(each, Alerts))
    return alerts.changed.watch()


def processor_s():
    """Used by this process and its servers."""
    us = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in (us, *us.children()))


async def one_alert(sender, receivers):
    draft = await sender.api.draft_alert(fire(to=["discipline=fire"], channels=["units"]))
    commits = [next_commit(node) for node in receivers]
    used_s, started = processor_s(), time.perf_counter()
    await sender.api.dispatch_alert(draft.id)
    await asyncio.wait_for(asyncio.gather(*(each.wait() for each in commits)), PATIENCE_S)
    elapsed_s, used_s = time.perf_counter() - started, processor_s() - used_s

    sent = await sender.api.alert_document(draft.id)
    for node in receivers:
        assert await node.api.alert_document(draft.identifier) == sent
    await sender.settled()
    return elapsed_s, used_s


async def benchmark(federation):
    sender, *receivers = await enlist(federation)
    times, used = zip(*[await one_alert(sender, receivers) for _ in range(ROUNDS)], strict=True)
    first, median, longest = (1000 * t for t in (times[0], statistics.median(times), max(times)))
    print(f"{UNITS} units, {ROUNDS} alerts, at a load average of {os.getloadavg()[0]:.1f}")
    print(f"Median {median:.0f} ms, longest {longest:.0f} ms, first (with TLS) {first:.0f} ms")
    print(f"Processor time in all: median {statistics.median(used):.2f} s, first {used[0]:.2f} s")
    return max(times) < LONGEST_S


if __name__ == "__main__":
    run(benchmark)
