import asyncio

import pytest
from aiohttp import web

from tests.support.checks import contents, noise, refused
from tests.support.waiting import eventually

CONTENT = b"A recognisable sentence. " * 1000 + noise(3_000_000)


def size_of(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


@pytest.mark.parametrize("owner_is", ["reachable", "not listening", "behind a firewall"])
@pytest.mark.parametrize("reader_listens", [True, False])
async def test_fetch_works_the_same_whoever_can_be_reached(
    federation, tmp_path, owner_is, reader_listens
):
    owner = await federation.add(
        "Owner", listen=owner_is != "not listening", proxy={}, uplink_proxy={}
    )
    reader = await federation.add("Reader", listen=reader_listens)
    if owner_is == "behind a firewall":
        owner.proxy.stall()
    product = await owner.api.publish(CONTENT, "Image", ["Reader"])
    before = size_of(federation.catalogue.home.folder)

    await reader.api.fetch(product.id, tmp_path / "out")

    assert (tmp_path / "out").read_bytes() == CONTENT
    was_relayed = owner.uplink_proxy.bytes_up > len(CONTENT)
    assert was_relayed == (owner_is != "reachable" and not reader_listens)
    assert size_of(federation.catalogue.home.folder) - before < len(CONTENT) / 3
    await eventually(lambda: owner.distribution(product.id), {"Reader": "fetched"})


@pytest.fixture
async def ships(federation):
    return [await federation.add(unit, listen=False) for unit in ("Owner", "Reader")]


async def test_the_relay_sees_only_ciphertext(federation, ships, monkeypatch):
    relayed, send = bytearray(), web.WebSocketResponse.send_bytes

    async def look(websocket, data):
        relayed.extend(data)
        await send(websocket, data)

    monkeypatch.setattr(web.WebSocketResponse, "send_bytes", look)
    product = await ships[0].api.publish(CONTENT, "Image", ["Reader"])

    await ships[1].api.fetch(product.id)

    assert len(relayed) > len(CONTENT)
    assert b"recognisable" not in relayed
    assert product.id.encode() not in relayed


async def test_the_owner_checks_again_through_the_relay(ships):
    product = await ships[0].api.publish(b"x", "Secret", private=True)

    await refused(ships[1].api.fetch(product.id), "not_found")


async def test_an_administrator_can_switch_the_relay_off_and_on(federation, ships, folder):
    owner, reader = ships
    shore = await federation.add("Shore")
    first, second = [await owner.api.publish(b"x", n, ["everyone"], filename=n) for n in "AB"]
    await reader.api.fetch(first.id)

    await federation.catalogue.api.switch_relay(False)

    assert "relay is switched off" in await refused(reader.api.fetch(second.id), "unreachable")
    await shore.api.fetch(second.id)
    await federation.catalogue.api.switch_relay(True)
    await reader.api.subscribe("/", folder)
    await eventually(lambda: set(contents(folder)), {"A", "B"})


async def test_a_relayed_transfer_resumes_after_a_cut(federation, tmp_path):
    owner = await federation.add("Owner", listen=False)
    reader = await federation.add("Reader", listen=False, uplink_proxy={})
    content = noise(10_000_000)
    product = await owner.api.publish(content, "Image", ["Reader"])
    reader.uplink_proxy.cut_after(6_000_000)

    await reader.api.fetch(product.id, tmp_path / "out", wait_s=60)

    assert (tmp_path / "out").read_bytes() == content
    assert reader.uplink_proxy.bytes_down < len(content) * 1.3


async def test_a_reader_is_told_when_an_absent_owner_returns(ships, monkeypatch):
    monkeypatch.setattr("talaia.wire.tasks.retry_delay", lambda failures: 3600)
    owner, reader = ships
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    await owner.stop()
    assert "not connected" in await refused(reader.api.fetch(product.id), "unreachable")

    await owner.start()

    await eventually(reader.held, {product.id: "fetched"})


async def test_many_transfers_share_the_relay(ships):
    owner, reader = ships
    products = [await owner.api.publish(noise(200_000, n), f"P{n}", ["Reader"]) for n in range(12)]

    await asyncio.gather(*(reader.api.fetch(product.id) for product in products))

    assert reader.stored_files() == sorted(product.sha256 for product in products)
