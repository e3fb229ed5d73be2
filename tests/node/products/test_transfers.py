import asyncio
import time

import pytest
from aiohttp import web

from talaia.node.network.pacing import Bandwidth, Pacer
from talaia.node.products import peer_routes
from tests.support.checks import contents, noise, refused
from tests.support.waiting import eventually

SIZE = 20_000_000


def draft_size(node):
    return sum(path.stat().st_size for path in (node.home.store_folder / "partial").iterdir())


@pytest.mark.parametrize("interruption", ["cut", "reader killed", "owner killed"])
async def test_a_transfer_resumes_near_where_it_was_cut(processes, folder, interruption):
    # The reader has no address and the relay is off, so every byte passes the owner's proxy.
    await processes.catalogue.api.switch_relay(False)
    owner = await processes.add("Owner", proxy={})
    reader = await processes.add("Reader", listen=False)
    content = noise(SIZE)
    await owner.api.publish(content, "Image", ["Reader"], filename="image")
    owner.proxy.cut_after(SIZE * 4 // 10, then_partition=True)

    await reader.api.subscribe("Image", folder)

    async def is_stuck():
        return any("cannot be reached" in item.reason for item in await reader.waiting())

    await eventually(is_stuck)
    assert SIZE * 0.2 < draft_size(reader) <= SIZE * 0.4
    assert contents(folder) == {}
    kept, carried = draft_size(reader), owner.proxy.bytes_down
    if interruption != "cut":
        killed = reader if interruption == "reader killed" else owner
        await killed.kill()
        await killed.start()
    owner.proxy.heal()

    await eventually(lambda: list(folder.iterdir()))
    assert contents(folder) == {"image": content}
    assert owner.proxy.bytes_down - carried < (SIZE - kept) * 1.02


async def test_a_garbled_draft_is_started_again(owner, reader, tmp_path):
    content = noise(100_000)
    product = await owner.api.publish(content, "Image", ["Reader"])
    draft = reader.home.store_folder / "partial" / f"{product.id}.{product.sha256}"
    draft.write_bytes(content[:500] + bytes(500))

    await reader.api.fetch(product.id, tmp_path / "out")

    assert (tmp_path / "out").read_bytes() == content


@pytest.mark.parametrize("fault", ["error page", "short body", "page of the right length"])
async def test_a_false_200_stores_nothing_and_is_tried_again(owner, reader, monkeypatch, fault):
    content, answers = noise(50_000), []

    async def misbehave(request, path, manifest, *_):
        answers.append(fault)
        if fault != "short body":
            return web.Response(
                body=b"<h1>Oops</h1>".ljust(len(content) if "length" in fault else 0)
            )
        response = web.StreamResponse(headers={"ETag": f'"{manifest.sha256}"'})
        response.content_length = manifest.size
        await response.prepare(request)
        await response.write(content[:1000])
        request.transport.close()
        return response

    # This owner stands for a faulty peer. The reader is as it ships.
    with monkeypatch.context() as patch:
        patch.setattr(peer_routes, "send_file", misbehave)
        await reader.api.subscribe("/")
        product = await owner.api.publish(content, "Map", ["Reader"])
        await eventually(lambda: len(answers) >= 2)
        assert (reader.stored_files(), await reader.held()) == ([], {})
        assert await owner.distribution(product.id) == {"Reader": "notified"}

    await eventually(lambda: owner.distribution(product.id), {"Reader": "fetched"})
    assert reader.stored_files() == [product.sha256]


async def test_a_small_product_does_not_wait_behind_large_ones(federation, reader, folder):
    owner = await federation.add("Owner", settings={"rate_cap": "200 kB/s"})
    await reader.api.subscribe("/", folder)
    for number in range(6):
        await owner.api.publish(noise(SIZE, number), f"Image {number}", ["Reader"])

    await owner.api.publish(b"x", "Perimeter", ["Reader"], filename="perimeter")

    await eventually(lambda: contents(folder), {"perimeter": b"x"})

    def drafts_growing():
        return sum(p.stat().st_size > 0 for p in (reader.home.store_folder / "partial").iterdir())

    await eventually(drafts_growing, 4)


@pytest.mark.parametrize("capped", ["Owner", "Reader"])
async def test_a_rate_cap_holds_at_either_end(federation, capped):
    owner, reader = [
        await federation.add(unit, settings={"rate_cap": "8 Mbit/s"} if unit == capped else None)
        for unit in ("Owner", "Reader")
    ]
    products = [await owner.api.publish(noise(500_000, n), f"P{n}", ["Reader"]) for n in range(2)]
    started = time.monotonic()

    await asyncio.gather(*(reader.api.fetch(product.id) for product in products))

    # A lower bound, which a slow machine cannot break.
    assert time.monotonic() - started > 0.9


async def test_transfers_take_turns():
    pacer, order = Pacer(1_000_000), []

    async def transfer(name):
        for _ in range(20):
            await pacer.turn(pacer.chunk_bytes // 10)
            order.append(name)

    await asyncio.gather(transfer("a"), transfer("b"))

    assert abs(order[:20].count("a") - 10) <= 1


async def test_transfers_give_way_to_an_urgent_message_but_not_for_ever():
    bandwidth = Bandwidth(None)
    with bandwidth.urgent():
        turn = asyncio.create_task(bandwidth.sending.turn(1000))
        for _ in range(10):
            await asyncio.sleep(0)
        assert not turn.done()
    await turn

    with bandwidth.urgent():
        await bandwidth.receiving.turn(1000)


async def test_fetch_gives_the_held_copy_when_the_owner_is_away(owner, reader, tmp_path):
    held, other = [await owner.api.publish(b"x", name, ["Reader"]) for name in "AB"]
    await reader.api.fetch(held.id)
    await owner.stop()

    transfer = await reader.api.fetch(held.id, tmp_path / "out")

    assert "out of date" in transfer.problem
    assert (tmp_path / "out").read_bytes() == b"x"
    assert "keeps trying" in await refused(reader.api.fetch(other.id), "unreachable")
    await owner.start()
    await eventually(reader.held, {held.id: "fetched", other.id: "fetched"})
