"""What the benchmarks share: a throwaway federation of real processes, and a verdict."""

import asyncio
import hashlib
import math
import os
import platform
import random
import re
import sys
import tempfile
from pathlib import Path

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


def percentile(values, share):
    return sorted(values)[math.ceil(len(values) * share) - 1]


def status_mb(pid, field):
    """`VmRSS` is what a process holds now, and `VmHWM` the most that it has held."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def write_noise(path, size):
    """Returns the file's SHA-256."""
    block, digest = random.Random(size).randbytes(2**20), hashlib.sha256()
    with path.open("wb") as file:
        for number in range(size // len(block)):
            numbered = number.to_bytes(8) + block[8:]
            file.write(numbered)
            digest.update(numbered)
    return digest.hexdigest()
