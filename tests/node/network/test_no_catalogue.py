from tests.support.checks import contents, refused
from tests.support.waiting import eventually


async def test_nodes_start_publish_query_and_fetch_without_the_catalogue(
    federation, owner, reader, tmp_path
):
    police = await federation.add("Police", country="FR", discipline="police")
    gone = await federation.add("Gone")
    await federation.catalogue.stop()
    await gone.stop()
    for node in (owner, reader):
        await node.restart()

    product = await owner.api.publish(b"x", "Scenario/Forest fire", ["discipline=fire"])
    await owner.api.publish(b"y", "Scenario/Flood", ["discipline=fire"])

    assert product.state == "queued"
    results = await reader.api.query("Fire/Owner")
    assert ([found.id for found in results.products], results.partial) == ([product.id], True)
    assert results.unanswered == ["Gone"]
    await reader.api.fetch(product.id, tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"x"
    assert await police.found() == []
    await refused(police.api.fetch(product.id), "not_found")
    await refused(reader.api.query("Windspeed{9-1}"), "bad_name")
    assert [(item.what, item.state) for item in await owner.waiting()] == [
        ("publication", "queued")
    ] * 2

    await federation.catalogue.start()
    await owner.settled()
    await reader.connected()
    results = await reader.api.query("Fire")
    assert ([found.id for found in results.products], results.partial) == ([product.id], False)


async def test_subscriptions_and_withdrawals_work_without_the_catalogue(
    federation, owner, reader, folder
):
    await federation.catalogue.stop()

    assert (await reader.api.subscribe("Map", folder)).state == "queued"
    for version in (b"one", b"two"):
        product = await owner.api.publish(version, "Map", ["Reader"], filename="map")
        await eventually(lambda: contents(folder), {"map": version})
    await owner.api.withdraw(product.id)

    await eventually(reader.held, {product.id: "withdrawn"})
    await federation.catalogue.start()
    await owner.settled()
    await reader.settled()
    assert await reader.found() == []
    assert [subscription.state for subscription in await reader.api.subscriptions()] == [
        "subscribed"
    ]


async def test_held_copies_stand_in_for_an_owner_that_is_away_too(federation, owner, reader):
    held, _ = [await owner.api.publish(b"x", f"Map/{name}", ["Reader"]) for name in "AB"]
    await reader.api.fetch(held.id)
    await federation.catalogue.stop()
    await owner.stop()

    assert await reader.found("Map") == [held.id]
    assert await reader.found("Flood") == []


async def test_an_owner_s_long_answer_comes_whole(federation, owner, reader, monkeypatch):
    monkeypatch.setattr("talaia.node.products.search.MAX_PAGE", 3)
    published = [(await owner.api.publish(b"x", f"P{n}", ["Reader"])).id for n in range(9)]
    await federation.catalogue.stop()

    assert sorted(await reader.found()) == sorted(published)


async def test_a_revocation_spreads_from_node_to_node(federation, owner, reader):
    stolen = await federation.add("Stolen")
    product = await owner.api.publish(b"x", "Map", ["everyone"])
    await owner.stop()
    await federation.catalogue.api.suspend("Stolen")
    await federation.introduced()
    await federation.catalogue.stop()
    await owner.start()
    # Cut off from everyone, the owner cannot know yet.
    await stolen.api.fetch(product.id)

    await reader.api.fetch(product.id)

    async def suspended():
        return [unit.unit for unit in await owner.api.units() if unit.suspended]

    await eventually(suspended, ["Stolen"])
    await owner.restart()
    await refused(stolen.api.fetch(product.id), "revoked")


async def test_a_unit_that_joined_while_we_were_away_is_known_by_its_card(federation, owner):
    await owner.stop()
    newcomer = await federation.add("Newcomer", country="FR")
    await federation.catalogue.stop()
    await owner.start()
    product = await owner.api.publish(b"x", "Map", ["country=FR"])

    assert await newcomer.found() == [product.id]
    await owner.api.say("Newcomer", "welcome")
    await eventually(newcomer.heard, ["welcome"])
