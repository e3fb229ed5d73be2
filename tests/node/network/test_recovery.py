"""Work goes on as soon as a link is back, and an absent server costs one wait, not many."""

import asyncio
import contextlib
import functools

import pytest

from talaia.node.network import uplink
from talaia.node.products import search
from talaia.wire import tasks
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import BadReply, Unavailable, Unreachable
from talaia.wire.link import Empty, Link
from talaia.wire.protocol.transfers import PeerPage
from tests.support.checks import refused
from tests.support.waiting import PATIENCE_S, eventually


@pytest.fixture
def no_retries(monkeypatch):
    monkeypatch.setattr("talaia.wire.tasks.retry_delay", lambda failures: 3600)


async def test_a_download_goes_on_when_the_catalogue_returns(federation, reader, no_retries):
    ship = await federation.add("Ship", listen=False)
    product = await ship.api.publish(b"x", "Map", ["Reader"])
    await federation.catalogue.stop()
    await reader.connected(False)
    await refused(reader.api.fetch(product.id), "unreachable")

    await federation.catalogue.start()

    await eventually(reader.held, {product.id: "fetched"})


async def test_a_download_goes_on_when_an_owner_that_fell_silent_returns(
    federation, reader, no_retries, monkeypatch
):
    ship = await federation.add("Ship", listen=False, uplink_proxy={})
    product = await ship.api.publish(b"x", "Map", ["Reader"])
    ship.uplink_proxy.stall()
    with monkeypatch.context() as patch:
        patch.setattr("talaia.catalogue.events.calls.ANSWER_TIMEOUT_S", 0.1)
        assert "did not answer" in await refused(reader.api.fetch(product.id), "unreachable")

    ship.uplink_proxy.heal()

    await eventually(reader.held, {product.id: "fetched"})


async def test_one_silence_clears_the_pool_of_dead_connections(federation, monkeypatch):
    proxy, key = federation.proxy(federation.catalogue.port), federation.catalogue.key.public
    link = Link("The server", key, functools.partial(dial_addresses, [proxy.url], key))
    probe = functools.partial(link.call, "GET", "/healthz", Empty, signed_in=False)
    async with contextlib.aclosing(link):
        await asyncio.gather(*(probe() for _ in range(4)))
        proxy.forget()
        with monkeypatch.context() as patch:
            patch.setattr("talaia.wire.link.SILENCE_S", 0.1)
            await refused(probe(), "unreachable")

        await probe()


async def test_requests_that_wait_for_one_sign_in_share_its_failure():
    dials = []

    async def dial():
        dials.append(None)
        await asyncio.sleep(0.01)
        raise Unreachable("it does not answer")

    async with contextlib.aclosing(Link("The server", "key", dial, object())) as link:
        for rounds in (1, 2):
            calls = (refused(link.call("GET", "/", Empty), "unreachable") for _ in range(8))
            await asyncio.gather(*calls)
            assert len(dials) == rounds


async def test_work_that_fails_and_is_signalled_again_pauses(monkeypatch):
    monkeypatch.setattr(tasks, "LEAST_PAUSE_S", 3600)
    running, signal, tries = tasks.Tasks(), tasks.Signal(), []

    async def work():
        tries.append(signal.fire())
        raise Unreachable("no")

    running.repeat(work, "failing", when=[signal])
    for _ in range(100):
        await asyncio.sleep(0)
    await running.close()

    assert len(tries) == 1


async def test_only_the_first_request_waits_for_a_silent_catalogue(federation, monkeypatch):
    ship = await federation.add("Ship", uplink_proxy={})
    await ship.stop()
    ship.uplink_proxy.stall()
    monkeypatch.setattr("talaia.wire.dialling.CONNECT_TIMEOUT_S", 3600)
    monkeypatch.setattr(uplink, "_PATIENCE_S", 0.2)
    await ship.start()
    await ship.api.publish(b"x", "First", private=True)
    waits = []

    async def wait_for_any(*events, timeout_s):
        waits.append(timeout_s)
        return await tasks.wait_for_any(*events, timeout_s=timeout_s)

    monkeypatch.setattr(uplink, "wait_for_any", wait_for_any)
    assert (await ship.api.publish(b"x", "Second", private=True)).state == "queued"

    assert sum(waits) == 0


async def test_a_query_turns_to_the_owners_before_a_silent_catalogue_is_given_up(
    federation, owner, monkeypatch
):
    monkeypatch.setattr(search, "_CATALOGUE_TIMEOUT_S", 3600)
    monkeypatch.setattr(search, "_CATALOGUE_HEAD_START_S", 0.1)
    monkeypatch.setattr("talaia.wire.link.SILENCE_S", 3600)
    ship = await federation.add("Ship", uplink_proxy={})
    product = await owner.api.publish(b"x", "Map", ["Ship"])
    ship.uplink_proxy.stall()

    results = await asyncio.wait_for(ship.api.query("Map"), PATIENCE_S)

    assert (results.partial, [found.id for found in results.products]) == (True, [product.id])


async def test_a_query_turns_to_the_owners_when_the_catalogue_cannot_answer(
    owner, reader, monkeypatch
):
    product = await owner.api.publish(b"x", "Map", ["Reader"])

    async def fail(*_, **__):
        raise Unavailable("The database is away.")

    monkeypatch.setattr(reader.core.uplink.link, "call", fail)

    assert await reader.found() == [product.id]


async def test_an_answer_without_an_end_is_given_up_by_its_size(owner, reader, monkeypatch):
    await owner.api.publish(b"x", "Map", ["Reader"])
    answer, pages = search.Searching.answer, []

    async def endless(self, asker, query):
        (found,) = (await answer(self, asker, search.PeerQuery(["/"]))).publications
        found.name = "x" * 100_000
        pages.append(None)
        return PeerPage([found], "digest", str(len(pages)))

    monkeypatch.setattr(search.Searching, "answer", endless)
    monkeypatch.setattr(search, "MAX_REPLY_BYTES", 250_000)

    with pytest.raises(BadReply):
        await search.Searching(reader.core, None, None, None).ask("Owner", ["/"])
    assert len(pages) == 3


async def test_a_download_that_resumes_at_start_can_already_call_its_owner(federation, monkeypatch):
    owner, reader = await federation.add("Owner", listen=False), await federation.add("Reader")
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    await owner.stop()
    await refused(reader.api.fetch(product.id), "unreachable")

    async def start_slowly(capability):
        # Long enough for the download, which started before, to make its first attempt.
        await asyncio.sleep(0.5)

    monkeypatch.setattr("talaia.node.chat.conversations.Conversations.start", start_slowly)
    await reader.restart()
    await owner.start()

    await eventually(reader.held, {product.id: "fetched"})
