"""What the catalogue forgets, and that its units are none the worse for it."""

from talaia.catalogue import trimming
from talaia.catalogue.events import log
from talaia.node.products import merging
from tests.support.waiting import eventually
from tests.wire.callers import Member

TABLES = ("changes", "events", "publications", "subscriptions", "invitations", "workgroup_updates")


async def test_old_rows_go_and_a_node_neither_brings_them_back_nor_trips_over_them(
    federation, monkeypatch
):
    catalogue, node = federation.catalogue, await federation.add("Ferry")
    curl = await Member.of_node(node)
    kept = await node.api.publish(b"1", "Kept", ["everyone"])
    await node.api.withdraw((await node.api.publish(b"2", "Gone", ["everyone"])).id)
    await node.api.subscribe("Flood")
    await node.api.unsubscribe("Flood")
    await node.stop()
    updates = (f"('G', '{'AB'[number > 0]}', 0, 1, {number})" for number in range(150))
    catalogue.sql(
        "UPDATE invitations SET expires_at = 0",
        "INSERT INTO workgroup_updates (workgroup, unit, at, changes, total) VALUES "
        + ", ".join(updates),
    )

    def sizes():
        counts = ", ".join(f"(SELECT count(*) FROM {table})" for table in TABLES)
        return dict(zip(TABLES, catalogue.sql(f"SELECT {counts}")[0], strict=True))

    await catalogue.restart()
    await eventually(lambda: sizes()["invitations"], 0)
    assert (sizes()["publications"], sizes()["subscriptions"]) == (2, 1)

    for module, name in (
        (trimming, "KEEP_CHANGES_S"),
        (trimming, "KEEP_ENDED_S"),
        (merging, "KEEP_ENDED_S"),
        (log, "KEEP_EVENTS_S"),
    ):
        monkeypatch.setattr(module, name, 0)
    await catalogue.restart()
    await eventually(sizes, dict(zip(TABLES, (1, 1, 1, 0, 0, 101), strict=True)))

    await node.start()
    await node.api.subscribe("Fire")
    await node.settled()
    assert (sizes()["publications"], sizes()["subscriptions"]) == (1, 1)
    assert await node.found() == [kept.id]

    await curl.publish("Gone", "everyone")
    await curl.subscribe("Flood")

    async def versions():
        return {entry["CD"]: entry["version"] for entry in (await curl.query())["publications"]}

    async def patterns():
        return sorted(subscription.pattern for subscription in await node.api.subscriptions())

    await eventually(versions, {"Kept": 1, "Gone": 2})
    await eventually(patterns, ["Fire", "Flood"])


async def test_a_publication_that_was_trimmed_before_its_withdrawal_was_followed_is_not_found(
    federation, owner
):
    gone = (await owner.publish("Gone"))["id"]
    federation.catalogue.sql(
        f"DELETE FROM publications WHERE id = '{gone}'",
        "INSERT INTO changes (number, at, kind, unit, subject) "
        f"SELECT max(number) + 1, max(at), 'publication', '', '{gone}' FROM changes",
    )
    await owner.publish("Kept")
    assert await owner.found() == ["Kept"]
