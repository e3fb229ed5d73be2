import asyncio

from talaia.node.delivery.tables import outbox
from talaia.node.products.copies import Copies
from talaia.node.products.tables import readers
from talaia.wire.protocol.transfers import Holding, Withdrawal
from tests.support.checks import contents, noise, refused
from tests.support.waiting import eventually


async def test_the_owner_sees_how_far_a_product_has_got(federation, owner, reader):
    ship = await federation.add("Ship", country="FR", settings={"ask_above": "1 B"})
    quiet = await federation.add("Quiet", country="FR")
    keen = await federation.add("Keen", country="FR")
    await federation.add("Outsider", country="IT")
    for node in (reader, ship, keen):
        await node.api.subscribe("Map")
    product = await owner.api.publish(b"one", "Map", ["country=FR"])
    await eventually(keen.held)
    await refused(quiet.api.acknowledge(product.id), "not_found")
    await keen.api.acknowledge(product.id)

    expected = {
        "Keen": "acknowledged",
        "Quiet": "may_read",
        "Reader": "fetched",
        "Ship": "notified",
    }
    await eventually(lambda: owner.distribution(product.id), expected)
    view = {entry.unit: entry for entry in await owner.api.distribution(product.id)}
    assert [unit for unit, entry in view.items() if entry.missing] == ["Quiet", "Ship"]
    assert view["Reader"].fetched_at.endswith("+00:00")
    assert view["Keen"].acknowledged_by == "admin"
    await refused(reader.api.distribution(product.id), "not_found")

    # Having seen the last version says nothing about this one.
    await reader.stop()
    await owner.api.publish(b"two", "Map", ["country=FR"])
    expected |= {"Keen": "fetched", "Reader": "may_read"}
    await eventually(lambda: owner.distribution(product.id), expected)


async def test_a_withdrawal_reaches_a_holder_that_was_offline(federation, owner, reader, folder):
    away = await federation.add("Away", country="FR")
    await reader.api.subscribe("/", folder)
    product = await owner.api.publish(b"wrong", "Map", ["country=FR"], filename="map")
    await away.api.fetch(product.id)
    await eventually(
        lambda: owner.distribution(product.id), {"Away": "fetched", "Reader": "fetched"}
    )
    await eventually(lambda: contents(folder))
    await away.stop()

    assert (await owner.api.withdraw(product.id)).state == "withdrawn"

    await refused(reader.api.fetch(product.id), "not_found")
    assert await reader.found() == await owner.found() == []
    await eventually(
        lambda: owner.distribution(product.id), {"Away": "fetched", "Reader": "withdrawn"}
    )
    assert [e.withdrawal_pending for e in await owner.api.distribution(product.id)] == [True, False]

    await away.start()
    await eventually(
        lambda: owner.distribution(product.id), {"Away": "withdrawn", "Reader": "withdrawn"}
    )
    for node in (reader, away):
        assert await node.held() == {product.id: "withdrawn"}
        await eventually(node.stored_files, [])
    # What is in a folder is its user's. The list of received products says where it lies.
    assert (await reader.api.received())[0].files == [str(folder / "map")]
    await refused(owner.api.share(product.id, ["everyone"]), "conflict")


async def test_withdrawing_one_product_keeps_another_with_the_same_bytes(owner, reader, tmp_path):
    first, second = [await owner.api.publish(b"twin", name, ["Reader"]) for name in "AB"]
    for product in (first, second):
        await reader.api.fetch(product.id)

    await owner.api.withdraw(first.id)
    await owner.settled()
    await owner.stop()

    await reader.api.fetch(second.id, tmp_path / "kept")
    assert (tmp_path / "kept").read_bytes() == b"twin"
    await refused(reader.api.fetch(first.id), "unreachable")


async def test_narrowed_rules_and_changed_attributes_take_copies_back(federation, owner, reader):
    await reader.api.subscribe("/")
    product = await owner.api.publish(b"x", "Map", ["country=FR"])
    admin = federation.catalogue.api

    for change, state in [
        (lambda: owner.api.share(product.id, ["country=IT"]), "withdrawn"),
        (lambda: owner.api.share(product.id, ["discipline=fire"]), "fetched"),
        (lambda: admin.amend("Reader", {"discipline": ["police"]}), "withdrawn"),
        (lambda: admin.amend("Reader", {"discipline": ["police", "fire"]}), "fetched"),
    ]:
        await eventually(reader.held)
        await change()
        await eventually(reader.held, {product.id: state})
        await eventually(lambda: owner.distribution(product.id), {"Reader": state})


async def test_a_withdrawal_that_comes_late_does_not_undo_sharing_again(owner, reader):
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    await reader.api.fetch(product.id)
    first_grant = (await owner.core.database.read(lambda tx: tx.find(readers)))[0].grant_number
    await owner.api.share(product.id, [])
    await owner.api.share(product.id, ["Reader"])
    await reader.api.fetch(product.id)

    late = Withdrawal(product.id, first_grant)
    await owner.core.database.write(lambda tx: owner.core.outbox.send(tx, "Reader", late))
    await owner.settled()

    assert await reader.held() == {product.id: "fetched"}
    await eventually(lambda: owner.distribution(product.id), {"Reader": "fetched"})


async def test_a_withdrawal_stops_a_transfer_that_is_running(federation, reader):
    owner = await federation.add("Owner", settings={"rate_cap": "100 kB/s"})
    product = await owner.api.publish(noise(50_000_000), "Image", ["Reader"])
    started = asyncio.Event()
    fetching = asyncio.create_task(
        reader.api.fetch(product.id, progress=lambda _, done, __: done and started.set())
    )
    await started.wait()

    await owner.api.withdraw(product.id)

    await refused(fetching, "not_found")
    await eventually(lambda: [p for p in reader.home.store_folder.rglob("*") if p.is_file()], [])


async def test_sharing_again_reaches_a_subscriber_though_the_catalogue_saw_no_change(
    federation, reader
):
    ship = await federation.add("Ship", uplink_proxy={})
    await reader.api.subscribe("/")
    product = await ship.api.publish(b"x", "Map", ["Reader"])
    await eventually(reader.held)
    ship.uplink_proxy.partition()
    await ship.api.share(product.id, [])
    await eventually(reader.held, {product.id: "withdrawn"})

    await ship.api.share(product.id, ["Reader"])
    ship.uplink_proxy.heal()

    await eventually(reader.held, {product.id: "fetched"})


async def test_a_copy_that_goes_while_it_is_being_renewed_is_fetched_again(
    owner, reader, monkeypatch
):
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    holds, answers = Copies.holds, iter([True])
    # It is there when the attempt looks, and a withdrawal has taken it when the attempt ends.
    monkeypatch.setattr(Copies, "holds", lambda *given: next(answers, None) or holds(*given))

    await reader.api.subscribe("/")

    await eventually(reader.held, {product.id: "fetched"})


async def test_a_withdrawn_product_no_longer_waits_for_approval(federation, owner):
    ship = await federation.add("Ship", settings={"ask_above": "1 B"})
    await ship.api.subscribe("/")
    product = await owner.api.publish(b"large", "Map", ["Ship"])

    async def states():
        return [item.state for item in await ship.waiting()]

    await eventually(states, ["asks"])

    await owner.api.withdraw(product.id)

    await ship.settled()


async def test_a_withdrawal_takes_what_has_arrived_from_an_owner_out_of_reach(federation):
    await federation.catalogue.api.switch_relay(False)
    owner = await federation.add("Owner", proxy={})
    reader = await federation.add("Reader", listen=False)
    product = await owner.api.publish(noise(2_000_000), "Image", ["Reader"])
    owner.proxy.cut_after(1_000_000, then_partition=True)
    await reader.api.subscribe("/")

    def stored():
        return sum(p.stat().st_size for p in reader.home.store_folder.rglob("*") if p.is_file())

    await eventually(stored)

    await owner.api.withdraw(product.id)

    await eventually(stored, 0)


async def test_a_repair_leaves_nothing_that_a_withdrawal_would_miss(owner, reader):
    product = await owner.api.publish(b"a secret", "Map", ["Reader"])
    await reader.api.fetch(product.id)
    next(reader.home.store_folder.glob("??/*")).write_bytes(b"a secret!")
    await reader.api.doctor(repair=True)
    await reader.settled()

    await owner.api.withdraw(product.id)

    await eventually(reader.stored_files, [])


async def test_a_false_receipt_does_not_show_that_a_product_exists(owner, reader):
    product = await owner.api.publish(b"x", "Map", ["country=IT"])

    claim = Holding(product.id, 1, 1)
    await reader.core.database.write(lambda tx: reader.core.outbox.send(tx, "Owner", claim))
    await reader.settled()

    assert await owner.core.database.read(lambda tx: tx.count(outbox)) == 0
    assert (await owner.distribution(product.id), await owner.api.fetch_log()) == ({}, [])
