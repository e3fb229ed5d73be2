"""`talaia query` as a whole process, beside a Python that only imports aiohttp."""

import asyncio
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import run

PRODUCTS = 20
ROUNDS = 30
MOST_RATIO = 1.5


def timed(command):
    # As installed: with bytecode, whatever the shell that runs this has been told.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    printed = subprocess.check_output(command, env=environment, text=True)
    return time.perf_counter() - started, printed


async def benchmark(federation):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    ids = [(await owner.api.publish(b"", f"Fire/{n}", ["everyone"])).id for n in range(PRODUCTS)]
    query = [
        Path(sys.executable).with_name("talaia"),
        "--home",
        reader.home.folder,
        "query",
        "Fire",
    ]
    commands = {
        "import aiohttp": [sys.executable, "-c", "import aiohttp"],
        "talaia query": query,
        "talaia query --json": [*query, "--json"],
    }
    times = {name: [] for name in commands}
    for _ in range(ROUNDS):
        for name, command in commands.items():
            took, printed = await asyncio.to_thread(timed, command)
            assert name == "import aiohttp" or all(id in printed for id in ids)
            times[name].append(took)
    peer, *ours = map(statistics.median, times.values())
    for name, took in zip(commands, (peer, *ours), strict=True):
        print(f"{name}: {1000 * took:.0f} ms, {took / peer:.2f} times")
    return max(ours) <= MOST_RATIO * peer


if __name__ == "__main__":
    run(benchmark)
