"""A node forgets old messages and records, and still takes each message once."""

import pytest
import sqlalchemy as sa

from talaia.node.delivery import inbox
from talaia.node.delivery.tables import outbox
from talaia.node.products.access import log_event
from talaia.node.products.tables import fetch_log
from talaia.wire.database import open_database
from talaia.wire.home import Home
from tests.support.federation import DATABASES
from tests.support.waiting import eventually


@pytest.mark.parametrize("database_kind", DATABASES)
async def test_a_message_that_has_been_forgotten_is_parked_and_not_taken_again(owner, reader):
    for count, text in enumerate(["old", "last"], start=1):
        await owner.api.say("Reader", text)
        await owner.settled()
        assert len(await reader.heard()) == count
    reader.sql("UPDATE inbox SET received_at = received_at - 400 * 86400")
    await reader.core.database.write(inbox.trim)
    assert len(reader.sql("SELECT id FROM inbox")) == 1

    # As after a restore from a very old backup.
    await owner.core.database.write(lambda tx: tx.run(sa.update(outbox).values(state="queued")))
    await owner.api.say("Reader", "new")

    await eventually(reader.heard, ["old", "last", "new"])

    async def states():
        return [(item.state, "older than" in item.reason) for item in await owner.waiting()]

    await eventually(states, [("parked", True)])
    await owner.api.retry_message((await owner.waiting())[0].id)
    await owner.settled()


@pytest.fixture
def database(tmp_path):
    with open_database(Home(tmp_path, "node")) as opened:
        yield opened


async def test_a_sender_whose_clock_once_ran_ahead_is_not_shut_out(database, monkeypatch):
    def see(serial):
        return database.write(lambda tx: inbox.is_first_sight(tx, "Ferry", str(serial), serial))

    for serial in (10, 9_000_000, 20):
        assert await see(serial)
    monkeypatch.setattr(inbox, "KEEP_IDS_S", 0)
    await database.write(inbox.trim)
    assert [await see(serial) for serial in (9_000_000, 20, 21)] == [False, False, True]


async def test_new_entries_push_outlived_ones_out_of_the_fetch_log(database):
    def fill(tx):
        for _ in range(3):
            tx.add(fetch_log, at=0, product="old", unit="Ferry", event="fetched")
        left = []
        for product in ("first", "second"):
            log_event(tx, "fetched", product, 1, "Ferry")
            left.append([row.product for row in tx.find(fetch_log)])
        return left

    assert await database.write(fill) == [["old", "first"], ["first", "second"]]
