"""From `publish` until a 10 kB file is in a subscriber's folder, while another never answers.

The peer is what WIS2 does: a file put behind nginx, a notice by Mosquitto, and a download.
"""

import asyncio
import hashlib
import os
import socket
import ssl
import statistics
import time

import aiohttp
import aiomqtt

from benchmarks import nginx
from benchmarks.harness import percentile, run
from tests.node.alerts.servers import PASSWORD, USER, Broker
from tests.support.checks import noise
from tests.support.waiting import eventually

ROUNDS = 500
MOST_AT_P99_MS = 100


async def timed_ms(publish, folder):
    """`publish(filename, content)` must make the file appear in `folder`."""
    times = []
    for number in range(ROUNDS):
        content, file = noise(10_000, number), folder / f"perimeter-{number}"
        started = time.perf_counter()
        await publish(file.name, content)
        await eventually(file.exists, every_s=0.001)
        times.append(1000 * (time.perf_counter() - started))
        assert file.read_bytes() == content
        # Receipts and logs are written afterwards, and are not the next round's to pay for.
        await asyncio.sleep(0.03)
    return times


async def by_talaia(federation):
    owner, reader = await federation.add("Owner"), await federation.add("Reader")
    silent = await federation.add("Silent", proxy={}, uplink_proxy={})
    for node in (silent, reader):
        await node.api.subscribe("Fire/Wind speed{50-100}", federation.folder / node.unit)
    silent.proxy.stall()
    silent.uplink_proxy.stall()

    async def publish(filename, content):
        name = f"Forest fire/Windspeed=72/{filename}"
        await owner.api.publish(content, name, ["everyone"], filename=filename)

    return await timed_ms(publish, federation.folder / reader.unit)


def write_durably(path, content):
    draft = path.with_suffix(".part")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.rename(path)


async def by_peers(folder):
    (incoming := folder / "incoming").mkdir(parents=True)
    broker = Broker(folder)
    with (folder / "mosquitto.conf").open("a") as config:
        config.write("set_tcp_nodelay true\n")

    def client():
        at_once = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        login = {"username": USER, "password": PASSWORD}
        return aiomqtt.Client("127.0.0.1", broker.port, socket_options=at_once, **login)

    async with (
        broker.running(),
        nginx.serving(folder / "nginx") as site,
        aiohttp.ClientSession() as web,
        client() as owner,
        client() as reader,
    ):
        tls = ssl.create_default_context(cafile=site.certificate)

        async def publish(filename, content):
            write_durably(site.files / filename, content)
            await owner.publish("fire", f"{filename} {hashlib.sha256(content).hexdigest()}", qos=1)

        async def download():
            async for notice in reader.messages:
                filename, sha256 = notice.payload.decode().split()
                async with web.get(f"{site.url}/{filename}", ssl=tls) as response:
                    content = await response.read()
                assert hashlib.sha256(content).hexdigest() == sha256
                write_durably(incoming / filename, content)

        await reader.subscribe("fire", qos=1)
        downloading = asyncio.create_task(download())
        try:
            return await timed_ms(publish, incoming)
        finally:
            downloading.cancel()


async def benchmark(federation):
    ours, theirs = await by_talaia(federation), await by_peers(federation.folder / "peers")
    for name, times in (("Talaia", ours), ("Mosquitto and nginx", theirs)):
        print(
            f"{name}: median {statistics.median(times):.1f} ms, 99th percentile "
            f"{percentile(times, 0.99):.1f} ms, longest {max(times):.0f} ms"
        )
    print(f"{statistics.median(ours) / statistics.median(theirs):.1f} times as long at the median")
    return percentile(ours, 0.99) < MOST_AT_P99_MS


if __name__ == "__main__":
    run(benchmark)
