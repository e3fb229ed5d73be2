"""1 GiB over TLS, verified and on disk: between two nodes, and by nginx, curl, SHA-256 and sync."""

import asyncio
import os
import statistics
import subprocess
import time

from benchmarks import nginx
from benchmarks.harness import run, write_noise
from talaia.node.products.store import file_sha256

SIZE = 2**30
ROUNDS = 3


def by_curl(site, target, sha256):
    started = time.perf_counter()
    download = ["curl", "-sSf", "--noproxy", "*", "--cacert", site.certificate, "-o", target]
    subprocess.run([*download, f"{site.url}/image"], check=True)
    # OpenSSL's uses the processor's SHA instructions, and coreutils' may not.
    digest = subprocess.check_output(["openssl", "dgst", "-sha256", "-r", target], text=True)
    subprocess.run(["sync", target], check=True)
    took = time.perf_counter() - started
    assert digest.startswith(sha256)
    target.unlink()
    return took


async def by_talaia(federation, product, number):
    reader = await federation.add(f"Reader {number}")
    started = time.perf_counter()
    await reader.api.fetch(product.id)
    took = time.perf_counter() - started
    await reader.stop()
    (stored,) = reader.home.store_folder.glob("??/*")
    assert file_sha256(stored) == product.sha256
    stored.unlink()
    return took


async def benchmark(federation):
    owner, ours, theirs = await federation.add("Owner"), [], []
    async with nginx.serving(federation.folder / "nginx") as site:
        sha256 = write_noise(site.files / "image", SIZE)
        product = await owner.api.publish(site.files / "image", "Image", ["everyone"])
        assert product.sha256 == sha256
        for number in range(ROUNDS):
            os.sync()
            theirs.append(await asyncio.to_thread(by_curl, site, federation.folder / "got", sha256))
            os.sync()
            ours.append(await by_talaia(federation, product, number))
    talaia, peer = statistics.median(ours), statistics.median(theirs)
    print(f"Talaia {talaia:.2f} s, nginx and curl {peer:.2f} s: {talaia / peer:.2f} of their time")
    return talaia <= peer


if __name__ == "__main__":
    run(benchmark)
