import asyncio

from talaia.acl.cards import UnitCard
from talaia.acl.invitations import JoinRequest, read_invitation, write_invitation
from talaia.acl.keys import Key, peek
from tests.wire.callers import Caller, Member, redeem, refused, sign_in

BAD_INVITATION = (400, "bad_invitation")


async def test_an_invitation_admits_one_key_which_may_ask_again(federation):
    catalogue, key = federation.catalogue, Key.generate()
    invitation = (await catalogue.api.invite("Ferry 1", {"Flag": ["GR", "CY"]})).invitation

    first = await redeem(catalogue, invitation, key)
    await catalogue.restart()

    card = peek(first.json["card"], UnitCard)
    assert (card.unit, card.key, card.attributes) == ("Ferry 1", key.public, {"flag": ("GR", "CY")})
    assert await redeem(catalogue, invitation, key) == first
    assert (await redeem(catalogue, invitation, Key.generate())).refusal == (400, "invitation_used")


async def test_of_racing_joins_exactly_one_wins(federation):
    catalogue, keys = federation.catalogue, [Key.generate() for _ in range(6)]
    invitation = (await catalogue.api.invite("Ferry 1")).invitation
    replies = await asyncio.gather(*(redeem(catalogue, invitation, key) for key in keys))
    winners = [key.public for key, reply in zip(keys, replies, strict=True) if reply.status == 200]
    assert [unit.key for unit in await catalogue.api.units()] == winners != []


async def test_an_expired_superseded_cancelled_or_invented_invitation_is_refused(federation):
    catalogue, admin = federation.catalogue, Caller.of_api(federation.catalogue)
    expired = await catalogue.api.invite("Ferry 1", days=1e-12)
    superseded, _ = [await catalogue.api.invite("Ferry 2") for _ in range(2)]
    cancelled = await catalogue.api.invite("Ferry 3")
    await admin.ok("DELETE", "/api/v1/invitations?unit=ferry+3")
    invented = write_invitation(catalogue.key, catalogue.url, "Ferry 4", "guess")

    for invitation in (expired.invitation, superseded.invitation, cancelled.invitation, invented):
        assert (await redeem(catalogue, invitation, Key.generate())).refusal == BAD_INVITATION
    assert await catalogue.api.units() == []
    assert (await admin.send("DELETE", "/api/v1/invitations?unit=Ferry+3")).status == 404
    await catalogue.api.invite("FERRY 3")


async def test_a_joiner_must_hold_the_key_that_it_names(federation, owner):
    invited = read_invitation((await federation.catalogue.api.invite("Ferry 1")).invitation)
    request = Key.generate().sign(JoinRequest(invited.federation, invited.secret, owner.key.public))
    reply = await owner.send("POST", "/catalogue/join", {"request": request})
    assert reply.refusal == (400, "bad_signature")


async def test_the_catalogue_keeps_no_invitations_secret(federation):
    invited = read_invitation((await federation.catalogue.api.invite("Ferry 1")).invitation)
    stored = b"".join(path.read_bytes() for path in federation.catalogue.home.folder.iterdir())
    stored += repr(federation.catalogue.sql("SELECT * FROM invitations")).encode()
    assert b"Ferry 1" in stored and invited.secret.encode() not in stored


async def test_an_id_that_looks_like_a_unit_an_invitee_or_a_rule_is_refused(federation, french):
    await federation.catalogue.api.invite("Protecció Civil")
    for unit in ("sdis 66", "ＳＤＩＳ 66", "PROTECCIO CIVIL", "everyone", "country=FR", "Flood"):
        with refused("bad_unit"):
            await federation.catalogue.api.invite(unit)


async def test_an_id_is_taken_for_good_by_joining_and_for_a_while_by_an_invitation(
    federation, french
):
    catalogue = federation.catalogue
    await catalogue.api.invite("Ferry 1")
    catalogue.sql(
        "DELETE FROM invitations WHERE used_by IS NOT NULL", "UPDATE invitations SET expires_at = 0"
    )
    with refused("bad_unit"):
        await catalogue.api.invite("sdis 66")
    assert not (await catalogue.api.invite("FERRY 1")).replaces_key
    assert catalogue.sql("SELECT unit FROM invitations") == [("FERRY 1",)]


async def test_the_directory_gives_what_changed_since_a_version(federation, owner, french):
    first = await owner.ok("GET", "/catalogue/units")
    contact = {"addresses": ["https://127.0.0.1:1/"], "display_name": "Pompiers"}
    await french.ok("PUT", "/catalogue/contact", contact)

    [changed] = (await owner.ok("GET", f"/catalogue/units?since={first['version']}"))["units"]
    assert {entry["unit"] for entry in first["units"]} == {owner.unit, french.unit}
    assert (changed["unit"], changed["display_name"]) == (french.unit, "Pompiers")
    await french.publish("Plan", "everyone")
    assert (await owner.query())["publications"][0]["addresses"] == ["https://127.0.0.1:1"]


async def test_suspension_shuts_a_unit_out_and_hides_it_until_it_is_resumed(
    federation, owner, french
):
    catalogue = federation.catalogue
    await owner.publish("Plan", "everyone")
    await owner.subscribe("Map")
    async with owner.events() as stream:
        assert (await catalogue.api.suspend(owner.unit.lower())).suspended
        await stream.ended()
    await catalogue.restart()

    reply = await owner.send("POST", "/catalogue/query", {"CD": "/"})
    assert reply.status == 401 and "suspended" in reply.json["error"]
    assert (await sign_in(catalogue, owner.key, owner.card)).refusal == (403, "revoked")
    assert await french.subscribe("Plan") == {"publications": []}
    await french.publish("Map", "everyone")
    with refused("conflict"):
        await catalogue.api.amend(owner.unit, {})

    assert (await catalogue.api.resume(owner.unit)).attributes["country"] == ("ES",)
    async with french.events() as to_french, owner.events() as to_owner:
        assert (await to_french.told(), await to_owner.told()) == (["Plan"], ["Map"])
    assert await french.found("Plan") == ["Plan"]


async def test_suspension_cancels_the_units_invitation(federation, owner):
    catalogue = federation.catalogue
    invitation = (await catalogue.api.invite(owner.unit)).invitation
    await catalogue.api.suspend(owner.unit)
    assert (await redeem(catalogue, invitation, Key.generate())).refusal == BAD_INVITATION
    with refused("unknown_unit"):
        await catalogue.api.suspend("Nobody")


async def test_a_new_invitation_replaces_the_key_and_keeps_the_rest(federation, owner):
    catalogue, key = federation.catalogue, Key.generate()
    await owner.publish("Plan")
    invited = await catalogue.api.invite(owner.unit)
    assert invited.replaces_key and await owner.found() == ["Plan"]
    assert (await redeem(catalogue, invited.invitation, owner.key)).refusal == BAD_INVITATION

    async with owner.events() as stream:
        signed = (await redeem(catalogue, invited.invitation, key)).json["card"]
        await stream.ended()

    card = peek(signed, UnitCard)
    assert (card.former_keys, card.attributes["country"]) == ((owner.key.public,), ("ES",))
    assert (await owner.send("GET", "/catalogue/units")).status == 401
    assert (await sign_in(catalogue, owner.key, owner.card)).refusal == (403, "revoked")
    renewed = Member.of_peers(catalogue, (await sign_in(catalogue, key, signed)).json["token"])
    assert await renewed.found() == ["Plan"]
