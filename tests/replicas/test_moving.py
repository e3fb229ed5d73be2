"""Getting onto PostgreSQL: by a move, as another replica, or from a backup."""

import asyncio
import json

import pytest

from talaia.catalogue.moving import move_catalogue
from talaia.catalogue.settings import create_catalogue
from talaia.wire import copying
from talaia.wire.backup import back_up, restore
from talaia.wire.home import Home
from tests.catalogue.records import product, put
from tests.cli.support import talaia
from tests.support.waiting import eventually
from tests.wire.callers import refused


@pytest.mark.parametrize("database_kind", ["sqlite"])
async def test_a_catalogue_moves_and_its_units_notice_nothing(federation, postgres, owner, reader):
    catalogue, url = federation.catalogue, postgres.new_database()
    await put(owner, [product(owner, f"Plan/Sheet={number}") for number in range(600)])
    await reader.subscribe("Flood")
    page = await reader.query(limit=599)
    async with reader.events() as stream:
        await stream.mail()
    await owner.post({"to": "Reader", "id": "a\0b", "parcel": "nul \0 and \uffff0"})
    with refused("conflict", "Stop it first"):
        move_catalogue(catalogue.home, url)
    await catalogue.stop()
    settings = catalogue.home.settings_file
    settings.write_text(before := settings.read_text() + "# Our own note\n")

    done = talaia("--home", catalogue.home.folder, "catalogue", "move", url, "--json")

    assert json.loads(done.stdout)["rows"]["publications"] == 600
    assert postgres.password not in done.stdout + done.stderr
    assert settings.read_text() == before.replace('database = ""', f'database = "{url}"')
    await catalogue.start()
    second = await federation.add_replica()
    await owner.publish("Flood", "everyone")
    rest = await reader.at(second).query(cursor=page["next"])
    assert [entry["CD"] for entry in rest["publications"]] == ["Plan/Sheet=0"]
    async with reader.at(second).events(stream.cursor) as resumed:
        assert not resumed.hello["reset"]
        assert await resumed.first("mail") == {"parcel": "nul \0 and \uffff0"}
        assert await resumed.told() == ["Flood"]
    await second.api.invite("Numbered after the copied audit entries")
    assert [entry.action for entry in await second.api.audit()] == ["invite"] * 3

    for replica in (catalogue, second):
        await replica.stop()
    settings.write_text(before)
    with refused("bad_settings", "has moved from"):
        await catalogue.start()


@pytest.mark.parametrize("database_kind", ["sqlite"])
async def test_a_move_that_fails_changes_nothing(federation, postgres, owner, monkeypatch):
    catalogue, url = federation.catalogue, postgres.new_database()
    await owner.publish("Plan")
    await catalogue.stop()
    with refused("conflict", "already has tables"):
        move_catalogue(catalogue.home, postgres.new_database("catalogue"))
    with refused("bad_settings", "does not exist"):
        move_catalogue(catalogue.home, postgres.url("absent"))

    def spoil(tx, table, sent, verify=copying._verify):
        tx.connection.exec_driver_sql("UPDATE publications SET name = 'Flan'")
        verify(tx, table, sent)

    monkeypatch.setattr(copying, "_verify", spoil)
    with refused("conflict", "publications differs"):
        move_catalogue(catalogue.home, url)

    assert postgres.run("SELECT * FROM pg_tables WHERE schemaname = 'public'", url) == []
    await catalogue.start()
    assert await owner.found() == ["Plan"]


async def test_only_the_federations_key_opens_its_database(federation, postgres, tmp_path):
    catalogue, home = federation.catalogue, Home(tmp_path / "other", "catalogue")
    url, key = catalogue.database_url, catalogue.home.file("key")
    with refused("bad_settings", "another key"):
        create_catalogue(home, database=url)
    with refused("bad_settings", "holds no catalogue"):
        create_catalogue(home, database=postgres.new_database("catalogue"), key_file=key)
    with refused("bad_settings", "share a PostgreSQL database"):
        create_catalogue(home, key_file=key)
    assert list(home.folder.iterdir()) == []

    create_catalogue(home, database=url, key_file=key)
    with refused("conflict", "Replicas are running"):
        move_catalogue(home, postgres.new_database())


async def test_a_node_on_postgresql_is_backed_up_and_restored_into_either(federation, tmp_path):
    node, file = await federation.add("Ferry"), tmp_path / "backup.tar"
    await federation.add("Port")
    published = await node.api.publish(b"plan", "Plan", ["everyone"])
    await node.api.say("Port", "before")
    node.sql("CREATE TABLE of_a_monitoring_tool (checked timestamptz)")
    await asyncio.to_thread(back_up, node.home.folder, file)

    for database in (federation.new_database(None), ""):
        await node.stop()
        summary = restore(node.home.folder, file, replace=True, database=database)
        assert (node.database_url, summary.left_postgresql) == (database, not database)
        await node.start()
        await node.api.say("Port", "after")
        assert [line.text for line in await node.api.chat()] == ["before", "after"]
        await eventually(node.found, [published.id])
