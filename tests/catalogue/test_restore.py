"""A catalogue restored from a backup gets back from the nodes what it has forgotten."""

import asyncio

import pytest

from talaia.acl.keys import Key
from talaia.wire.backup import back_up, restore
from tests.support.waiting import eventually
from tests.wire.callers import Member, redeem, sign_in


@pytest.fixture
def archive(federation, tmp_path):
    catalogue, file = federation.catalogue, tmp_path / "backup.tar"

    class Archive:
        async def make(self):
            await asyncio.to_thread(back_up, catalogue.home.folder, file)

        async def restore(self):
            await catalogue.stop()
            database = federation.new_database(None)
            restore(catalogue.home.folder, file, replace=True, database=database)
            await catalogue.start()

    return Archive()


async def suspensions(catalogue):
    return {unit.unit: unit.suspended for unit in await catalogue.api.units()}


async def test_units_publications_and_revocations_since_the_backup_come_back(federation, archive):
    catalogue = federation.catalogue
    owner, rogue = await federation.add("Owner"), await Member.join(federation, "Rogue")
    reader = await Member.join(federation, "Reader")
    withdrawn = await owner.api.publish(b"1", "Withdrawn", ["everyone"])
    closed = await owner.api.publish(b"2", "Closed", ["everyone"])
    await archive.make()
    late = await federation.add("Latecomer")
    await late.api.subscribe("Afterwards")
    await late.api.publish(b"3", "Since", ["everyone"])
    await owner.api.withdraw(withdrawn.id)
    await owner.api.share(closed.id, [])
    await catalogue.api.suspend(rogue.unit)
    await federation.introduced()

    await archive.restore()

    expected = {"Owner": False, "Reader": False, "Latecomer": False, "Rogue": True}
    await eventually(lambda: suspensions(catalogue), expected)
    await eventually(reader.found, ["Since"])
    afterwards = await owner.api.publish(b"4", "Afterwards", ["Latecomer"])
    await eventually(lambda: afterwards.sha256 in late.stored_files())


async def test_a_unit_amended_since_the_backup_is_not_taken_for_suspended(federation, archive):
    catalogue, ferry = federation.catalogue, await federation.add("Ferry 1", uplink_proxy={})
    await federation.add("Port 1")
    await archive.make()
    await catalogue.api.amend(ferry.unit, {"flag": ["GR"]})
    await federation.introduced()
    ferry.uplink_proxy.partition()

    await archive.restore()
    # The port brings back the old card's revocation, and only the ferry shows the new card.
    await eventually(lambda: suspensions(catalogue), {"Ferry 1": True, "Port 1": False})
    ferry.uplink_proxy.heal()

    expected = {"Ferry 1": False, "Port 1": False}
    await eventually(lambda: suspensions(catalogue), expected, patience_s=30)
    assert (await catalogue.api.units())[0].attributes == {"flag": ("GR",)}


async def test_a_key_replaced_since_the_backup_signs_in_again(federation, archive, owner):
    catalogue, key = federation.catalogue, Key.generate()
    await archive.make()
    invited = await catalogue.api.invite(owner.unit)
    card = (await redeem(catalogue, invited.invitation, key)).json["card"]
    renewed = Member.of_peers(catalogue, (await sign_in(catalogue, key, card)).json["token"])

    await archive.restore()

    assert (await renewed.send("GET", "/catalogue/units")).status == 401
    assert (await sign_in(catalogue, key, card)).status == 200
    assert (await sign_in(catalogue, owner.key, owner.card)).refusal == (403, "revoked")


async def test_a_forgotten_card_does_not_undo_a_suspension(federation, archive, owner):
    catalogue = federation.catalogue
    await archive.make()
    await catalogue.api.amend(owner.unit, {})
    forgotten = (await owner.ok("GET", "/catalogue/units"))["units"][0]["card"]
    await archive.restore()

    await catalogue.api.suspend(owner.unit)

    assert (await sign_in(catalogue, owner.key, forgotten)).refusal == (403, "revoked")
    await catalogue.api.resume(owner.unit)
    assert (await sign_in(catalogue, owner.key, forgotten)).status == 200


async def test_a_restore_revives_no_invitation_and_no_cursor(federation, archive, owner):
    catalogue = federation.catalogue
    invitation = (await catalogue.api.invite("Ferry 1")).invitation
    async with owner.events() as stream:
        await stream.mail()
    await archive.make()
    assert (await redeem(catalogue, invitation, Key.generate())).status == 200

    await archive.restore()

    assert (await redeem(catalogue, invitation, Key.generate())).refusal == (400, "bad_invitation")
    async with owner.events(stream.cursor) as resumed:
        assert resumed.hello["reset"]
