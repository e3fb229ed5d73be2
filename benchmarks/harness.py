"""What the benchmarks share: a throwaway federation of real processes, and a verdict."""

import asyncio
import os
import platform
import sys
import tempfile

from tests.support.federation import Federation


def run(benchmark):
    """Run `benchmark(federation)`, which says whether its targets were met, and exit to match."""

    async def main():
        with tempfile.TemporaryDirectory(prefix="talaia-bench-") as folder:
            async with Federation(folder, processes=True) as federation:
                return await benchmark(federation)

    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    met = asyncio.run(main())
    print("Targets met." if met else "TARGETS MISSED.")
    sys.exit(0 if met else 1)
