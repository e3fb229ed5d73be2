"""A product and urgent messages on one link of 2 Mbit/s and 600 ms round trip.

A ship is at one end. The owner, the catalogue and a rescue centre are at the other, and every
connection to or from the ship shares the link. Plain TCP over the same link is the peer.
"""

import argparse
import asyncio
import time

from benchmarks.harness import run
from tests.support.checks import noise
from tests.support.line import Line
from tests.support.waiting import eventually

BITS_PER_S = 2_000_000
LEAST_SHARE = 0.9
LONGEST_URGENT_S = 2


async def plain_tcp_bits_per_s(federation, line, size):
    async def send(reader, writer):
        writer.write(bytes(size))
        await writer.drain()
        writer.close()

    async with await asyncio.start_server(send, "127.0.0.1", 0) as server:
        proxy = federation.proxy(server.sockets[0].getsockname()[1], line=line)
        started = time.monotonic()
        reader, writer = await asyncio.open_connection("127.0.0.1", proxy.port)
        await reader.readexactly(size)
        writer.close()
        return size * 8 / (time.monotonic() - started)


async def urgent_message_s(sender, recipient, number):
    text = f"{number} ".ljust(2000, "!")

    async def has_arrived():
        return text in await recipient.heard()

    started = time.monotonic()
    await sender.api.say(recipient.unit, text, urgent=True)
    await eventually(has_arrived, every_s=0.02)
    return time.monotonic() - started


async def benchmark(federation):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=30)
    parser.add_argument("--no-inbound", action="store_true", help="the ship does not listen")
    parser.add_argument("--no-catalogue", action="store_true", help="so no mailbox can help")
    options = parser.parse_args()
    size, line = options.megabytes * 10**6, Line(round_trip_s=0.6, bits_per_s=BITS_PER_S)
    owner, centre = [
        await federation.add(unit, proxy={"line": line}) for unit in ("Owner", "Centre")
    ]
    ship = await federation.add(
        "Ship",
        listen=not options.no_inbound,
        proxy={"line": line, "reverse": True},
        uplink_proxy={"line": line},
    )
    product = await owner.api.publish(noise(size), "Image", ["Ship"])
    if options.no_catalogue:
        await federation.catalogue.stop()

    async def fetch():
        await ship.api.fetch(product.id)
        return time.monotonic() - started

    started = time.monotonic()
    fetching, times = asyncio.create_task(fetch()), []
    # The first message between each pair has to open its connection.
    for number, pair in enumerate(
        [(centre, ship), (owner, ship), (ship, centre), (ship, owner)] * 2
    ):
        await asyncio.sleep(size * 8 / BITS_PER_S / 12)
        times.append(await urgent_message_s(*pair, number))
    assert not fetching.done(), "The product was too small to outlast the messages."
    ours = size * 8 / await fetching
    plain = await plain_tcp_bits_per_s(federation, line, size)

    print(f"{options.megabytes} MB used {ours / BITS_PER_S:.1%} of the link, sign-in included")
    print(f"Plain TCP used {plain / BITS_PER_S:.1%}: the ratio is {ours / plain:.3f}")
    print("Urgent messages of 2 kB took", ", ".join(f"{t:.2f}" for t in times), "s")
    return ours / BITS_PER_S >= LEAST_SHARE and max(times) <= LONGEST_URGENT_S


if __name__ == "__main__":
    run(benchmark)
