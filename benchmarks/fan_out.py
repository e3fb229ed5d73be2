"""From a publication until 1,000 connected units have all been told, while one more never reads.

Each unit acknowledges as a node does. On PostgreSQL the units are spread over two replicas, and
the publication goes through the first.
"""

import asyncio
import resource
import statistics
import time

from benchmarks.many_units import Connection, enrol, run_on_each_database

UNITS = 1000
ROUNDS = 5
LONGEST_S = 1


async def listen(server, token):
    """A subscriber's stream, and its connection for requests."""
    calls, stream = await Connection.open(server, token), await Connection.open(server, token)
    await calls.call("POST", "/catalogue/sub", {"CD": "Flood/Windspeed>50"})
    stream.send("GET", "/catalogue/events")
    await stream.reader.readuntil(b"\nid: ")
    return stream, calls


async def told_at(stream, name):
    await stream.reader.readuntil(name.encode())
    moment = time.perf_counter()
    await stream.reader.readuntil(b"\nid: ")
    return moment, (await stream.reader.readline()).decode().strip()


async def benchmark(federation, database):
    servers = [federation.catalogue]
    if database == "PostgreSQL":
        servers.append(await federation.add_replica())
    names = ["Owner", "Stalled", *(f"Brigade {number}" for number in range(UNITS))]
    own, stalled, *tokens = await enrol(servers[0], names)
    owner = await Connection.open(servers[0], own)
    units = []
    for first in range(0, UNITS, 50):
        some = enumerate(tokens[first : first + 50])
        units += await asyncio.gather(*(listen(servers[n % len(servers)], t) for n, t in some))

    stalled_stream, _ = await listen(servers[0], stalled)
    stalled_stream.writer.transport.pause_reading()
    for number in range(6):
        # More than all the buffers between the two ends hold.
        letter = {"to": "Stalled", "id": str(number), "parcel": "x" * 3 * 2**20}
        await owner.call("POST", "/catalogue/mail", {"letters": [letter]})
    assert (await servers[-1].api.status()).units_connected == UNITS + 1

    times = []
    for number in range(ROUNDS):
        name = f"Flood/Windspeed=72/Warning={number}"
        waiting = asyncio.gather(*(told_at(stream, name) for stream, _ in units))
        await asyncio.sleep(0.5)
        started = time.perf_counter()
        await owner.call("POST", "/catalogue/pub", {"CD": name, "AccessRights": ["country=ES"]})
        told = await asyncio.wait_for(waiting, 60)
        times.append(max(moment for moment, _ in told) - started)
        await asyncio.gather(
            *(
                calls.call("POST", "/catalogue/events/ack", {"cursor": cursor})
                for (_, calls), (_, cursor) in zip(units, told, strict=True)
            )
        )
        acknowledged_s = time.perf_counter() - started

    median, longest = (1000 * t for t in (statistics.median(times), max(times)))
    print(
        f"{database}: the last of {UNITS:,} units was told after {median:.0f} ms at the median and "
        f"{longest:.0f} ms at worst; all had acknowledged after {acknowledged_s:.1f} s"
    )
    return max(times) < LONGEST_S


if __name__ == "__main__":
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    run_on_each_database(benchmark)
