"""How much each process grows while a 1 GiB product crosses, directly and through the relay."""

import asyncio
import hashlib
import shutil
import sys
from pathlib import Path

from benchmarks.harness import run, status_mb, write_noise

SIZE = 2**30
MOST_GROWTH_MB = 64


async def command_peak_mb(node, *arguments):
    """Run the command against a node, and return the most memory that it held."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "talaia.cli", "--home", node.home.folder, *arguments),
        stdout=asyncio.subprocess.DEVNULL,
    )
    peak, ended = 0, asyncio.ensure_future(process.wait())
    async with asyncio.timeout(600):
        while not ended.done():
            try:
                peak = max(peak, status_mb(process.pid, "VmHWM"))
            except OSError:
                break
            await asyncio.wait([ended], timeout=0.005)
        assert await ended == 0
    return peak


async def cross(owner, reader, folder, size):
    """The peak memory of each command, having checked what arrived."""
    file = folder / "image"
    sha256 = write_noise(file, size)
    peaks = {
        "talaia publish": await command_peak_mb(
            owner, "publish", file, "Image", "--to", reader.unit
        )
    }
    file.unlink()
    (product,) = await owner.api.products()
    peaks["talaia fetch"] = await command_peak_mb(reader, "fetch", product.id, "-o", file)
    with file.open("rb") as fetched:
        assert hashlib.file_digest(fetched, "sha256").hexdigest() == sha256
    return peaks


async def growth_mb(federation, route):
    owner, reader = [
        await federation.add(f"{role} {route}", listen=route == "direct")
        for role in ("Owner", "Reader")
    ]
    servers = {"owner": owner, "reader": reader, "catalogue": federation.catalogue}
    before = {name: status_mb(server.process.pid, "VmRSS") for name, server in servers.items()}
    for server in servers.values():
        # Sets the recorded peak back to the present size.
        Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")

    # A command has no size at rest, so it is compared with itself on an empty file.
    before |= await cross(owner, reader, federation.folder, 0)
    peaks = await cross(owner, reader, federation.folder, SIZE)

    peaks |= {name: status_mb(server.process.pid, "VmHWM") for name, server in servers.items()}
    for node in (owner, reader):
        await node.stop()
        shutil.rmtree(node.home.store_folder)
    return {name: peaks[name] - before[name] for name in before}


async def benchmark(federation):
    most = 0
    for route in ("direct", "relayed"):
        growth = await growth_mb(federation, route)
        print(f"1 GiB, {route}:", ", ".join(f"{name} +{mb:.0f} MB" for name, mb in growth.items()))
        most = max(most, *growth.values())
    return most < MOST_GROWTH_MB


if __name__ == "__main__":
    run(benchmark)
