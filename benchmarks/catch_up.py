"""How long a workgroup's member takes to catch up on the changes made while it was off.

Four members take turns at writing to 500 fields, and the fifth is a process of its own. The time
runs from when it answers again until it shows their scenario, every change verified and on disk.
"""

import time

from benchmarks.harness import run
from talaia.acl.rolls import id_of
from talaia.node.workgroups.capability import Workgroups
from talaia.wire.clock import timestamp
from talaia.wire.protocol.workgroups import Change
from talaia.wire.scenario_fields import Write
from tests.support.waiting import eventually
from tests.support.workgroups import convene, scenario

SMALL, LARGE = 10_000, 100_000
LONGEST_SMALL_S, MOST_RATIO = 5, 12
FIELDS, TURN = 500, 2500


async def write(node, group_id, numbers):
    """One signed change for each number. As requests they would take far too long."""
    (workgroups,) = (part for part in node.parts.capabilities if isinstance(part, Workgroups))

    def changes(tx):
        group = workgroups.groups.require(tx, group_id)
        seat, parents = next(iter(group.roll.seats(node.unit)), ""), tuple(sorted(group.log.heads))
        made = []
        for number in numbers:
            field = f"field {number % FIELDS}"
            writes = (Write(field, field, number),)
            change = Change(group.id, node.unit, "bench", timestamp(), seat, parents, writes)
            made.append((key.sign(change), change))
            parents = (id_of(made[-1][0]),)
        workgroups.groups.add_changes(tx, group, made, written_here=True)
        workgroups.keep_up(tx)

    key = node.key
    await node.core.database.write(changes)


async def catch_up_s(federation, count):
    federation.processes = False
    writers = [await federation.add(f"Writer {count} {number}") for number in range(4)]
    federation.processes = True
    member = await federation.add(f"Member {count}")
    group = await convene(*writers, member)
    await member.stop()
    for turn, first in enumerate(range(0, count, TURN)):
        numbers, writer = range(first, first + TURN), writers[turn % len(writers)]
        await write(writer, group, numbers)
        expected = {f"field {number % FIELDS}": number for number in numbers}
        for other in writers:
            await eventually(lambda other=other: scenario(other, group), expected, every_s=0.2)

    await member.start()
    started = time.monotonic()
    await eventually(lambda: scenario(member, group), expected, patience_s=600, every_s=0.1)
    took_s = time.monotonic() - started

    assert (
        sum(entry.action == "set" for entry in await member.api.workgroup_history(group)) == count
    )
    for node in (*writers, member):
        await node.stop()
    return took_s


async def benchmark(federation):
    small, large = [await catch_up_s(federation, count) for count in (SMALL, LARGE)]
    print(
        f"{SMALL:,} changes took {small:.2f} s, and {LARGE:,} took {large:.2f} s: "
        f"{large / small:.1f} times as long"
    )
    return small < LONGEST_SMALL_S and large / small <= MOST_RATIO


if __name__ == "__main__":
    run(benchmark)
