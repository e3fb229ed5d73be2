"""What one replica has acknowledged holds on the others at once: no test here waits for it."""

import asyncio
import functools
import json

import pytest

from talaia.catalogue.replicas import Replicas
from talaia.naming import Term
from tests.console.plain_http import PlainBrowser
from tests.support.checks import contents, noise
from tests.support.federation import Credentials
from tests.support.waiting import eventually
from tests.support.workgroups import convene
from tests.wire.callers import Caller, read_reply, sign_in_body


@pytest.fixture
def deaf(monkeypatch):
    """No word of a write gets through, so only the question before each request can help."""
    monkeypatch.setattr(Replicas, "_hear", lambda self, payload: None)


async def test_published_through_one_found_through_another_and_told_at_a_third(
    replicas, owner, reader
):
    _, second, third = replicas
    await reader.at(second).subscribe("Flood")
    async with reader.at(third).events() as stream:
        names = [f"Flood/Sheet={number}" for number in range(12)]
        await asyncio.gather(
            *(owner.at(replicas[n % 3]).publish(name, "country=FR") for n, name in enumerate(names))
        )
        assert sorted(await stream.told()) == sorted(names)

    pages, cursor = [], None
    for replica in replicas:
        page = await reader.at(replica).query("Flood", limit=4, cursor=cursor)
        pages += [entry["CD"] for entry in page["publications"]]
        cursor = page.get("next")
    assert (sorted(pages), cursor) == (sorted(names), None)
    async with reader.at(second).events(stream.cursor) as resumed:
        assert not resumed.hello["reset"] and await resumed.told() == []


async def test_withdrawals_rules_cards_and_terms_hold_everywhere(deaf, federation, owner, reader):
    first, second = federation.catalogue, await federation.add_replica()
    there = reader.at(second)
    await owner.publish("Roses/Plan", "country=FR")
    assert await there.found() == ["Roses/Plan"]
    await owner.withdraw("Roses/Plan")
    assert await there.found() == []
    await owner.publish("Roses/Plan", "country=AD")
    assert await there.found() == []
    await first.api.amend("Reader", {"country": ["AD"]})
    assert await there.found() == ["Roses/Plan"]
    await first.api.add_terms([Term("Empordà"), Term("Roses", broader=("Empordà",))])
    assert await there.found("Empordà") == ["Roses/Plan"]
    await owner.ok("PUT", "/catalogue/contact", {"addresses": ["https://127.0.0.1:1"]})
    assert (await there.query())["publications"][0]["addresses"] == ["https://127.0.0.1:1"]
    await first.api.switch_relay(False)
    assert not (await second.api.status()).relay
    await first.api.suspend("Owner")
    assert await there.found() == []
    assert (await owner.at(second).send("GET", "/catalogue/units")).status == 401


async def test_a_suspension_ends_a_stream_and_a_held_back_request_elsewhere(federation, owner):
    first, second = federation.catalogue, await federation.add_replica()
    body = json.dumps({"CD": "Late", "AccessRights": ["everyone"]}).encode()
    head = (b"POST /catalogue/pub HTTP/1.1", b"Content-Length: %d" % len(body))
    async with owner.at(second).events() as stream, owner.at(second).begin(*head) as held:
        assert [(u.unit, u.connected) for u in await first.api.units()] == [("Owner", True)]
        translation = {"term": "Flood", "language": "oc", "text": "Aigat"}
        await owner.ok("PUT", "/catalogue/translations", translation)
        assert [bool((await stream.first("versions"))["translations"]) for _ in "12"] == [
            False,
            True,
        ]

        await first.api.suspend("Owner")
        held[1].write(body)
        assert (await read_reply(held[0])).status == 401
        await stream.ended()

    async def connected():
        return (await first.api.status()).units_connected

    await eventually(connected, 0)


async def test_a_challenge_is_good_at_any_replica_and_only_once(replicas, owner):
    body = await sign_in_body(replicas[0], owner.key, owner.card)
    replies = await asyncio.gather(
        *(Caller.of_peers(replica).send("POST", "/auth/token", body) for replica in replicas[1:])
    )
    assert sorted(reply.status for reply in replies) == [200, 401]
    token = min(replies, key=lambda reply: reply.status).json["token"]
    await Caller.of_peers(replicas[0], token).ok("GET", "/catalogue/units")


async def test_accounts_and_console_sessions_are_shared(deaf, federation):
    first, second = federation.catalogue, await federation.add_replica()
    here = await PlainBrowser(first).sign_in("Anna", "admin")
    there = PlainBrowser(second)
    there.jar.update_cookies({cookie.key: cookie.value for cookie in here.jar})
    annas = Caller.of_api(second, (await first.api.token("Anna")).token)
    assert await there.is_signed_in()
    await annas.ok("PUT", "/api/v1/relay", {"relay": True})
    assert (await first.api.audit())[0].account == "Anna"

    await first.api.remove_account("Anna")

    assert (await annas.send("GET", "/api/v1/status")).status == 401
    assert not await there.is_signed_in()


async def test_nodes_at_different_replicas_relay_share_in_a_workgroup_and_fail_over(
    federation, replicas, tmp_path
):
    first, second, third = replicas
    owner = await federation.add("Owner", listen=False, settings={"catalogue": [second.url]})
    reader = await federation.add("Reader", listen=False, uplink_proxy={})
    # As a load balancer would, it sends the next connection elsewhere than the stream.
    reader.uplink_proxy.target_port = third.port
    group = await convene(owner, reader)
    content = noise(300_000)
    product = await reader.api.publish(content, "Image", [f"workgroup={group}"])
    await eventually(owner.found, [product.id])

    await owner.api.fetch(product.id, tmp_path / "out")

    assert (tmp_path / "out").read_bytes() == content
    assert (await second.api.status()).replicas == 3

    owner.configure(catalogue=[second.url, first.url])
    await owner.restart()
    await owner.api.subscribe("Later", tmp_path / "in")
    await second.stop()
    await reader.api.publish(b"later", "Later", ["Owner"], filename="later")
    await eventually(functools.partial(contents, tmp_path / "in"), {"later": b"later"})
    assert (await first.api.status()).replicas == 2


async def test_a_caller_hears_of_a_unit_that_returns_at_another_replica(federation, owner, reader):
    second = await federation.add_replica()
    link = federation.link(federation.catalogue, Credentials(owner.key, owner.card))
    async with owner.events() as stream:
        call = await link.websocket("/catalogue/calls", {"to": "Reader", "call": "0" * 32})
        assert await call.receive_str() == "it is not connected to the catalogue"
        await call.close()
        answer = await reader.at(second).send("GET", f"/catalogue/calls/{'0' * 32}")
        assert answer.refusal == (404, "not_found")
        async with reader.at(second).events():
            assert await stream.first("returned") == {"unit": "Reader"}
