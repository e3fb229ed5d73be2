"""From `publish` until a 10 kB file is in two subscribers' folders, while a third never answers."""

import statistics
import time

from benchmarks.harness import run
from tests.support.checks import noise
from tests.support.waiting import eventually

ROUNDS = 100
LONGEST_S = 1


async def benchmark(federation):
    owner = await federation.add("Owner")
    silent = await federation.add("Silent", proxy={}, uplink_proxy={})
    readers = [await federation.add(unit) for unit in ("First", "Second")]
    for node in (silent, *readers):
        await node.api.subscribe("Fire/Wind speed{50-100}", federation.folder / node.unit)
    silent.proxy.stall()
    silent.uplink_proxy.stall()

    times = []
    for number in range(ROUNDS):
        content, filename = noise(10_000, number), f"perimeter-{number}"
        files = [federation.folder / reader.unit / filename for reader in readers]
        started = time.perf_counter()
        await owner.api.publish(
            content, f"Forest fire/Windspeed=72/{filename}", ["everyone"], filename=filename
        )
        for file in files:
            await eventually(file.exists, every_s=0.001)
        times.append(time.perf_counter() - started)
        assert all(file.read_bytes() == content for file in files)

    first, median, longest = (1000 * t for t in (times[0], statistics.median(times), max(times)))
    print(f"Median {median:.0f} ms, longest {longest:.0f} ms, first (with sign-in) {first:.0f} ms")
    return max(times) < LONGEST_S


if __name__ == "__main__":
    run(benchmark)
