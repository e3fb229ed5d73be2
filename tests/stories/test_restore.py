"""A node that goes back in time loses nothing that the others hold, and revives nothing."""

import asyncio
import io
import shutil

import pytest

from talaia.node.products.tables import subscriptions
from talaia.wire.backup import back_up, restore
from talaia.wire.tables import read_state
from tests.support.checks import contents, refused
from tests.support.waiting import eventually


async def content_of(node, product):
    target = io.BytesIO()
    await node.api.fetch(product.id, target, wait_s=60)
    return target.getvalue()


@pytest.fixture
async def pair(federation):
    return [await federation.add(unit) for unit in ("Alpha", "Bravo")]


async def go_back(node, backup):
    await node.stop()
    restore(node.home.folder, backup, replace=True)
    await node.start()


@pytest.mark.parametrize("catalogue_is_up", [True, False])
async def test_work_before_and_after_a_restore_is_all_there(
    federation, pair, tmp_path, catalogue_is_up
):
    a, b = pair
    await b.api.subscribe("/", tmp_path / "b")
    await a.api.subscribe("/", tmp_path / "a")

    async def publish(node, content, name):
        return await node.api.publish(content, name, ["everyone"], filename=name)

    await publish(a, b"v1", "Map")
    mistake = await publish(a, b"mistake", "Mistake")
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    await publish(a, b"v2", "Map")
    await publish(a, b"v3", "Map")
    later = await publish(a, b"later", "Later")
    await publish(b, b"theirs", "Theirs")
    await b.api.say("Alpha", "said after the backup")
    await eventually(
        lambda: contents(tmp_path / "b"), {"Map": b"v3", "Later": b"later", "Mistake": b"mistake"}
    )
    await eventually(lambda: contents(tmp_path / "a"))
    await a.api.withdraw(mistake.id)
    for node in pair:
        await node.settled()
    if not catalogue_is_up:
        await federation.catalogue.stop()

    await go_back(a, tmp_path / "backup")
    newest = await publish(a, b"after the restore", "Map")
    await a.api.say("Bravo", "said after the restore")
    if not catalogue_is_up:
        await federation.catalogue.start()

    async def own():
        return {p.name: (p.version, p.state) for p in await a.api.products()}

    await eventually(
        own, {"Map": (4, "published"), "Later": (1, "published"), "Mistake": (1, "withdrawn")}
    )
    await eventually(lambda: contents(tmp_path / "b")["Map"], b"after the restore")
    await eventually(a.heard, ["said after the backup"])
    await eventually(b.heard, ["said after the restore"])
    await eventually(lambda: later.sha256 in a.stored_files())
    assert await content_of(a, later) == b"later"
    assert await content_of(b, newest) == b"after the restore"
    await refused(b.api.fetch(mistake.id), "not_found")
    await eventually(a.held)
    await a.settled()
    assert contents(tmp_path / "a") == {"Theirs": b"theirs"}

    # It has learnt again who holds what, so a withdrawal reaches them.
    await a.api.withdraw(later.id)

    async def state_at_b():
        return (await b.held())[later.id]

    await eventually(state_at_b, "withdrawn")


async def test_a_copy_withdrawn_since_the_backup_is_withdrawn_again(pair, tmp_path):
    a, b = pair
    product = await b.api.publish(b"x", "Map", ["Alpha"])
    await a.api.fetch(product.id)
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    await b.api.withdraw(product.id)
    await b.settled()

    await go_back(a, tmp_path / "backup")

    await eventually(a.held, {product.id: "withdrawn"})
    await eventually(a.stored_files, [])


async def test_a_product_that_never_reached_the_catalogue_comes_back_too(
    federation, pair, tmp_path
):
    a, b = pair
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    await federation.catalogue.stop()
    product = await a.api.publish(b"x", "Map", ["everyone"])
    await b.api.fetch(product.id)

    await go_back(a, tmp_path / "backup")
    await federation.catalogue.start()

    await eventually(a.stored_files, [product.sha256])
    assert (await a.api.product(product.id)).rules == ["Bravo"]


@pytest.mark.parametrize("database_kind", ["sqlite"])  # It copies the database with the home.
async def test_a_home_put_back_by_hand_is_noticed(pair, tmp_path):
    a, b = pair
    await a.stop()
    shutil.copytree(a.home.folder, tmp_path / "snapshot")
    await a.start()
    product = await a.api.publish(b"x", "Map", ["Bravo"])
    await b.api.fetch(product.id)
    await b.api.say("Alpha", "hello")
    await b.settled()
    await a.stop()
    shutil.rmtree(a.home.folder)
    shutil.copytree(tmp_path / "snapshot", a.home.folder)

    await a.start()

    await eventually(a.stored_files, [product.sha256])
    await eventually(a.heard, ["hello"])


@pytest.mark.parametrize("taken", ["stopped", "running"])
@pytest.mark.parametrize("database_kind", ["sqlite"])  # It copies the database with the home.
async def test_a_home_put_back_by_hand_is_noticed_though_only_direct_messages_came(
    federation, tmp_path, monkeypatch, taken
):
    if taken == "running":
        monkeypatch.setattr("talaia.catalogue.events.streams.HEARTBEAT_S", 0.1)
        monkeypatch.setattr("talaia.catalogue.events.streams._ANCHOR_EVERY_S", 0)
    a, b = [await federation.add(unit) for unit in ("Alpha", "Bravo")]

    def cursor():
        return a.core.database.read(lambda tx: read_state(tx, "cursor"))

    old = await eventually(cursor)
    if taken == "stopped":
        await a.stop()
        shutil.copytree(a.home.folder, tmp_path / "snapshot")
        await a.start()
    else:

        def snapshot(tx):
            shutil.copytree(a.home.folder, tmp_path / "snapshot")
            return read_state(tx, "cursor")

        old = await a.core.database.write(snapshot)
    await b.api.say("Alpha", "hello")
    await b.settled()

    async def catalogue_has_moved_on():
        link = a.link_to(federation.catalogue)
        async with link.open("GET", "/catalogue/events", query={"cursor": old}) as stream:
            return b'"reset":true' in await stream.content.readuntil(b"\n\n")

    async def has_a_new_cursor():
        return await cursor() != old

    await eventually(has_a_new_cursor)
    await eventually(catalogue_has_moved_on, every_s=0.3)
    await a.stop()
    shutil.rmtree(a.home.folder)
    shutil.copytree(tmp_path / "snapshot", a.home.folder)

    await a.start()

    await eventually(a.heard, ["hello"])


async def test_a_restored_owner_does_not_take_a_newer_version_from_its_reader(
    federation, pair, tmp_path
):
    a, b = pair
    await b.api.subscribe("/", tmp_path / "b")
    await a.api.publish(b"v1", "Map", ["Bravo"], filename="map")
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    newer = await a.api.publish(b"v2", "Map", ["Bravo"], filename="map")
    await eventually(lambda: contents(tmp_path / "b"), {"map": b"v2"})
    await federation.catalogue.stop()
    await go_back(a, tmp_path / "backup")

    assert await content_of(b, newer) == b"v1"
    await federation.catalogue.start()

    await eventually(lambda: newer.sha256 in a.stored_files())
    assert contents(tmp_path / "b") == {"map": b"v2"}


async def test_a_version_that_never_reached_the_catalogue_comes_back_and_keeps_its_number(
    federation, pair, tmp_path
):
    a, b = pair
    await a.api.publish(b"v1", "Map", ["everyone"])
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    await federation.catalogue.stop()
    lost = await a.api.publish(b"v2", "Map", ["Bravo"])
    await b.api.fetch(lost.id)

    await go_back(a, tmp_path / "backup")
    await federation.catalogue.start()

    await eventually(lambda: lost.sha256 in a.stored_files())
    outsider = await federation.add("Charlie")
    await refused(outsider.api.fetch(lost.id, version=2), "not_found")
    assert (await a.api.publish(b"v3", "Map", ["Bravo"])).version == 3


async def test_a_subscriber_that_a_restored_owner_turned_away_asks_again(federation, tmp_path):
    a = await federation.add("Alpha", uplink_proxy={})
    b, late = [await federation.add(unit) for unit in ("Bravo", "Late")]
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    product = await a.api.publish(b"x", "Map", ["everyone"])
    await b.api.fetch(product.id)
    a.uplink_proxy.partition()
    await go_back(a, tmp_path / "backup")
    await late.api.subscribe("/")

    def has_listed():
        return late.core.database.read(lambda tx: tx.get(subscriptions, listed=True))

    await eventually(has_listed)
    await late.settled()

    a.uplink_proxy.heal()

    await eventually(late.held, {product.id: "fetched"})


async def test_a_restored_owner_does_not_offer_a_grant_that_it_has_ended(pair, tmp_path):
    a, b = pair
    product = await a.api.publish(b"x", "Map", ["Bravo"])
    await b.api.fetch(product.id)
    await asyncio.to_thread(back_up, a.home.folder, tmp_path / "backup")
    await a.api.share(product.id, [])
    await a.settled()
    await b.stop()
    await a.api.share(product.id, ["Bravo"])

    await go_back(a, tmp_path / "backup")
    await b.start()

    assert await content_of(b, product) == b"x"


async def test_a_unit_that_lost_its_whole_home_gets_its_products_back(federation, pair):
    a, b = pair
    held = await a.api.publish(b"held", "Held", ["Bravo"])
    nowhere = await a.api.publish(b"nowhere", "Nowhere", ["Bravo"])
    await a.api.subscribe("Flood")
    await b.api.fetch(held.id)
    await a.stop()

    anew = federation.new_node()
    await federation.join(anew, (await federation.catalogue.api.invite("Alpha")).invitation)
    await anew.start()

    await eventually(anew.stored_files, [held.sha256])
    assert [subscription.pattern for subscription in await anew.api.subscriptions()] == ["Flood"]

    async def waiting():
        return [(item.id, item.state) for item in await anew.waiting()]

    await eventually(waiting, [(nowhere.id, "failed")])
    await anew.api.withdraw(nowhere.id)
    await anew.settled()


@pytest.mark.parametrize("database_kind", ["sqlite"])  # It would warn of the test cluster's fsync.
async def test_doctor_finds_damaged_files_and_repairs_them_from_other_units(pair):
    a, b = pair
    ours, theirs = (
        await a.api.publish(b"ours", "A", ["Bravo"]),
        await b.api.publish(b"theirs", "B", ["Alpha"]),
    )
    await b.api.fetch(ours.id)
    await a.api.fetch(theirs.id)
    await a.settled()

    async def troubles(**options):
        findings = await a.api.doctor(**options)
        return {
            f.check: f for f in findings if f.state != "ok" and f.check not in ("disk", "queues")
        }

    assert await troubles() == {}
    for path in a.home.store_folder.glob("??/*"):
        path.write_bytes(path.read_bytes().upper())
    await refused(content_of(a, theirs), "tampered")

    finding = (await troubles())["stored files"]
    assert (finding.state, ours.id in finding.detail, theirs.id in finding.detail) == (
        "failed",
        True,
        True,
    )
    assert "--repair" in finding.advice
    await troubles(repair=True)
    await a.settled()
    assert (await content_of(a, ours), await content_of(a, theirs)) == (b"ours", b"theirs")
    assert await troubles() == {}


async def test_doctor_says_who_cannot_be_reached(federation, pair):
    a, b = pair
    await b.stop()
    await federation.catalogue.stop()

    findings = {finding.check: finding for finding in await a.api.doctor()}

    assert (findings["catalogue"].state, findings["other units"].state) == ("failed", "warning")
    assert "Bravo cannot be reached" in findings["other units"].detail
    assert all(finding.advice for finding in findings.values() if finding.state != "ok")
