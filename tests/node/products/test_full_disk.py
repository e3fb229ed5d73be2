"""A node on a real disk of 40 MB, in a mount namespace of its own."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from talaia.node.products.store import RESERVE_BYTES, Store
from tests.support.checks import noise, refused
from tests.support.namespaces import small_disk
from tests.support.waiting import eventually


@pytest.fixture
def database_kind():
    """The database must lie on that disk too."""
    return "sqlite"


@pytest.fixture
async def cramped(processes):
    node = await processes.add("Cramped")
    await node.stop()
    await node.start(wrapper=small_disk(node.home.folder, "40m"))
    await node.connected()
    return node


def seen_by(node, name):
    return Path(f"/proc/{node.process.pid}/root{node.home.folder}") / name


def fill(path):
    with pytest.raises(OSError, match="No space"), path.open("wb", buffering=0) as file:
        for _ in range(100_000):
            file.write(bytes(4096))


async def test_a_product_that_does_not_fit_is_refused_and_fetched_once_it_does(processes, cramped):
    owner = await processes.add("Owner")
    product = await owner.api.publish(noise(15_000_000), "Image", ["Cramped"])
    seen_by(cramped, "ballast").write_bytes(bytes(15_000_000))

    assert "Free some space" in await refused(cramped.api.fetch(product.id), "disk_full")
    await refused(cramped.api.publish(noise(15_000_000), "Own", private=True), "disk_full")
    assert "disk is full" in (await cramped.waiting())[0].reason
    await owner.api.say("Cramped", "Messages still fit.")
    await eventually(cramped.heard, ["Messages still fit."])

    seen_by(cramped, "ballast").unlink()
    await eventually(cramped.held, {product.id: "fetched"})
    assert await cramped.api.products() == []


async def test_a_disk_with_no_byte_left_loses_and_damages_nothing(processes, cramped, tmp_path):
    other = await processes.add("Other")
    kept = await cramped.api.publish(b"kept", "Kept", ["Other"])
    fill(seen_by(cramped, "ballast"))

    await refused(cramped.api.publish(b"x", "New", private=True), "disk_full")
    await refused(cramped.api.say("Other", "x" * 20_000), "disk_full")
    await other.api.say("Cramped", "y" * 20_000)

    async def is_held_back():
        return [item.state for item in await other.waiting()] == ["mailed"]

    await eventually(is_held_back)
    await cramped.api.save(kept, tmp_path / "kept")
    assert (tmp_path / "kept").read_bytes() == b"kept"
    assert {finding.check: finding.state for finding in await cramped.api.doctor()}[
        "disk"
    ] == "failed"

    seen_by(cramped, "ballast").unlink()
    await eventually(cramped.heard, ["y" * 20_000])
    assert [product.id for product in await cramped.api.products()] == [kept.id]
    states = {finding.check: finding.state for finding in await cramped.api.doctor()}
    assert (states["database"], states["stored files"]) == ("ok", "ok")


async def test_downloads_that_each_fit_do_not_take_the_reserve_together(tmp_path, monkeypatch):
    store, block = Store(tmp_path), bytes(2**20)

    def disk_usage(_):
        used = sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())
        return SimpleNamespace(free=RESERVE_BYTES + 3 * len(block) - used)

    async def two_blocks():
        yield block
        yield block

    monkeypatch.setattr("shutil.disk_usage", disk_usage)
    async with store.download("first", "a") as first:
        await first.fill(two_blocks())
        with pytest.raises(OSError, match="No space"):
            async with store.download("second", "b") as second:
                await second.fill(two_blocks())

    assert (first.size, second.size) == (2 * len(block), 0)
