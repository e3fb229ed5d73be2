import json

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key
from talaia.wire import gate
from talaia.wire.protocol.membership import Proof
from tests.wire.callers import Caller, Member, read_reply, sign_in, sign_in_body

UNAUTHORIZED = (401, "unauthorized")


async def test_only_the_holder_of_a_card_of_this_federation_signs_in(federation):
    member, stranger = await Member.join(federation, "Ferry 1"), Key.generate()
    for server in (federation.catalogue, await federation.add("Port 1")):
        assert (await sign_in(server, member.key, member.card)).status == 200
        own_cards = [
            stranger.sign(UnitCard(claimed, "Ferry 1", stranger.public, 2**50, {}))
            for claimed in (stranger.public, federation.catalogue.key.public)
        ]
        for card in (member.card, *own_cards, "", "a.b"):
            assert (await sign_in(server, stranger, card)).refusal == UNAUTHORIZED


async def test_a_proof_counts_once_even_across_a_restart(federation):
    member = await Member.join(federation, "Ferry 1")
    body = await sign_in_body(federation.catalogue, member.key, member.card)
    await member.ok("POST", "/auth/token", body)

    assert (await member.send("POST", "/auth/token", body)).refusal == UNAUTHORIZED
    await federation.catalogue.restart()
    assert (await member.send("POST", "/auth/token", body)).refusal == UNAUTHORIZED
    assert await member.found() == []


async def test_a_proof_or_challenge_of_another_server_is_refused(federation):
    member, node = await Member.join(federation, "Ferry 1"), await federation.add("Port 1")
    passed_on = await sign_in_body(federation.catalogue, member.key, member.card, proof_for=node)
    foreign = await sign_in_body(node, member.key, member.card, proof_for=federation.catalogue)
    token_as_challenge = member.key.sign(Proof(federation.catalogue.key.public, member.token))

    for body in (passed_on, foreign, {"card": member.card, "proof": token_as_challenge}):
        assert (await member.send("POST", "/auth/token", body)).refusal == UNAUTHORIZED


async def test_a_token_opens_only_the_listener_that_issued_it(federation):
    member, node = await Member.join(federation, "Ferry 1"), await federation.add("Port 1")
    exchange = ("POST", "/auth/revocations", {"revocations": []})
    doors = []
    for server in (federation.catalogue, node):
        token = (await sign_in(server, member.key, member.card)).json["token"]
        doors.append((Caller.of_peers(server, token), exchange))
        doors.append((Caller.of_api(server), ("GET", "/api/v1/status")))
    challenge = (await member.ok("POST", "/auth/challenge"))["challenge"]
    tokens = [caller.token for caller, _ in doors]

    for caller, request in doors:
        await caller.ok(*request)
        for token in {*tokens, challenge, None, "é.é", caller.token[:-2]} - {caller.token}:
            reply = await Caller(caller.port, caller.tls, token).send(*request)
            assert reply.refusal == UNAUTHORIZED


async def test_challenges_and_tokens_expire(federation, monkeypatch):
    monkeypatch.setattr(gate, "TOKEN_LIFETIME_S", 0)
    member = await Member.join(federation, "Ferry 1")
    assert (await member.send("GET", "/catalogue/units")).refusal == UNAUTHORIZED

    monkeypatch.setattr(gate, "CHALLENGE_LIFETIME_S", 0)
    assert (await sign_in(federation.catalogue, member.key, member.card)).refusal == UNAUTHORIZED


async def test_a_request_held_open_does_not_outlive_its_rights(federation):
    owner = await Member.join(federation, "Owner")
    reader = await Member.join(federation, "Reader", clearance="high")
    body = json.dumps({"CD": "/"}).encode()
    head = (b"Content-Length: %d" % len(body), b"Expect: 100-continue")

    async with reader.begin(b"POST /catalogue/query HTTP/1.1", *head) as (incoming, outgoing):
        assert b"100 Continue" in await incoming.readuntil(b"\r\n\r\n")
        await federation.catalogue.api.amend("Reader", {})
        await owner.publish("Secret", "clearance=high")
        outgoing.write(body)
        assert await read_reply(incoming) == (200, {"publications": []})


async def test_a_unit_cannot_revoke_another(federation):
    member = await Member.join(federation, "Ferry 1")
    reply = await member.send("POST", "/auth/revocations", {"revocations": [member.card]})
    assert reply.refusal == (400, "bad_signature")
    assert [unit.suspended for unit in await federation.catalogue.api.units()] == [False]
