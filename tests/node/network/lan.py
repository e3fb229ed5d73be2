"""Plays out discovery on a LAN. It must be run inside a network namespace made for it."""

import asyncio
import logging
import logging.handlers
import subprocess
import sys
from pathlib import Path

from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

from talaia.node.network.discovery import SERVICE, federation_tag
from tests.support.federation import Federation
from tests.support.waiting import eventually

MDNS_GROUP = "FB0000E0"
LAN, OTHER = "198.51.100", "203.0.113"


def ip(command):
    return subprocess.check_output(["ip", *command.split()], text=True)


def make_interfaces():
    assert len(ip("-oneline link show up").splitlines()) == 1, "This is not a private network."
    for name, network in (("lan", LAN), ("other", OTHER)):
        ip(f"link add {name} type veth peer name {name}-end")
        for host in (1, 2, 3):
            ip(f"address add {network}.{host}/24 dev {name}")
        ip(f"link set {name}-end up")
        ip(f"link set {name} up")


def interfaces_with_mdns():
    found, interface = set(), None
    for line in Path("/proc/net/igmp").read_text().splitlines()[1:]:
        if not line.startswith("\t"):
            interface = line.split()[1].rstrip(":")
        elif MDNS_GROUP in line:
            found.add(interface)
    return found


def false_announcement(stranger, federation):
    return AsyncServiceInfo(
        SERVICE,
        f"impostor.{SERVICE}",
        port=stranger.port,
        properties={"federation": federation_tag(federation), "key": stranger.key.public},
        server="impostor.local.",
        parsed_addresses=[f"{LAN}.3"],
    )


async def play(ours, theirs, log):
    # With nothing but loopback, nodes work and mDNS stays off.
    early, stranger = await ours.add("Early"), await theirs.add("Stranger")
    await early.stop()
    late = await ours.add("Late", country="FR")
    assert interfaces_with_mdns() == set()
    for server in (late, stranger, ours.catalogue):
        await server.stop()

    # They meet on a LAN, at addresses that no directory has. Early has never heard of Late.
    make_interfaces()
    for host, node in enumerate((early, late, stranger), start=1):
        node.configure(listen=f"{LAN}.{host}:{node.port}", advertise=[])
        await node.start()
    await eventually(lambda: set(early.core.peers.nearby), {"Late"})
    await eventually(lambda: set(late.core.peers.nearby), {"Early"})
    product = await early.api.publish(b"x", "Map", ["country=FR"])
    assert await late.found("Map") == [product.id]
    await late.api.fetch(product.id)
    await early.api.say("Late", "found you")
    await eventually(late.heard, ["found you"])
    assert interfaces_with_mdns() == {"lan"}

    async with AsyncZeroconf(interfaces=[f"{LAN}.3"]) as mdns:
        await mdns.async_register_service(false_announcement(stranger, ours.catalogue.key.public))
        await eventually(lambda: sum("not issued by" in r.getMessage() for r in log.buffer) >= 2)
    assert [unit.unit for unit in await early.api.units()] == ["Early", "Late"]
    assert set(early.core.peers.nearby) == {"Late"}
    assert stranger.core.peers.nearby == {}


async def main(folder):
    log = logging.handlers.BufferingHandler(10_000)
    logging.getLogger("talaia").addHandler(log)
    logging.getLogger("talaia").setLevel(logging.DEBUG)
    async with (
        Federation(folder / "ours", processes=False, database="sqlite") as ours,
        Federation(folder / "theirs", processes=False, database="sqlite") as theirs,
    ):
        await play(ours, theirs, log)
    assert [record for record in log.buffer if record.levelno >= logging.ERROR] == []
    print("Every step held.")


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1])))
