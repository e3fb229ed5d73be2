"""One name against 100,000 subscriptions: the index beside a scan with the plain matcher."""

import statistics
import time

from benchmarks.harness import run
from benchmarks.names import some_products, some_queries, some_units
from talaia.naming import Name, Pattern, SubscriptionIndex

SUBSCRIPTIONS = 100_000
NAMES = 200
LEAST_RATIO = 100


async def benchmark(_federation):
    units, index = some_units(1000), SubscriptionIndex()
    patterns = [Pattern.parse(query.pattern) for query in some_queries(units, SUBSCRIPTIONS)]
    for number, pattern in enumerate(patterns):
        index.add(number, pattern)
    names = [Name.parse(p.name, owner=p.owner.id, bbox=p.bbox) for p in some_products(units, NAMES)]

    def timed(match):
        results = []
        for name in names:
            started = time.perf_counter()
            results.append((match(name), 1000 * (time.perf_counter() - started)))
        return [found for found, _ in results], statistics.median(ms for _, ms in results)

    found, ours = timed(index.match)
    scanned, scan = timed(lambda name: {n for n, p in enumerate(patterns) if p.matches(name)})
    assert found == scanned
    print(f"A median of {statistics.median(map(len, found)):.0f} subscriptions match")
    print(f"Index {ours:.3f} ms, scan {scan:.1f} ms: {scan / ours:.0f} times faster at the median")
    return scan / ours >= LEAST_RATIO


if __name__ == "__main__":
    run(benchmark)
