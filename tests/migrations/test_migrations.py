import contextlib
import sqlite3

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import talaia.catalogue.server
import talaia.node.server
import talaia.node.ship.assembly
from talaia.wire import tables
from talaia.wire.database import migration_config, open_database
from talaia.wire.errors import BadSettings
from talaia.wire.home import KINDS, Home
from tests.support.federation import DATABASES
from tests.support.postgres import shared_cluster

MODELS = {"node": talaia.node.tables.metadata, "catalogue": talaia.catalogue.tables.metadata}
pytestmark = pytest.mark.parametrize("kind", KINDS)


@pytest.mark.parametrize("on", DATABASES)
def test_models_and_migrations_agree(kind, on, tmp_path):
    url = shared_cluster().new_database(kind) if on == "postgresql" else ""
    models = [tables.metadata, MODELS[kind]]
    with (
        open_database(Home(tmp_path, kind), url) as database,
        database.engine.connect() as connection,
    ):
        assert compare_metadata(MigrationContext.configure(connection), models) == []
        # Alembic does not compare primary keys.
        for table in (table for metadata in models for table in metadata.tables.values()):
            stored = connection.dialect.get_pk_constraint(connection, table.name)
            assert stored["constrained_columns"] == table.primary_key.columns.keys()


def test_the_history_has_one_head(kind):
    assert len(ScriptDirectory.from_config(migration_config(kind)).get_heads()) == 1


def test_a_newer_schema_is_refused_and_left_alone(kind, tmp_path):
    home = Home(tmp_path, kind)
    with open_database(home):
        pass
    with contextlib.closing(sqlite3.connect(home.file("db"))) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = ?", [f"{kind}_9999"])
    before = home.file("db").read_bytes()
    with pytest.raises(BadSettings, match="newer Talaia: upgrade"), open_database(home):
        pass
    assert home.file("db").read_bytes() == before


@pytest.mark.parametrize("folder", ["Bombers d'Àger", "100% %41 %(here)s", "a?mode=ro#b"])
async def test_a_home_may_have_any_path(kind, folder, tmp_path):
    home = Home(tmp_path / folder, kind)
    home.create()
    with open_database(home) as database:
        await database.write(lambda tx: tables.write_state(tx, "kept", 1))
    with open_database(home) as database:
        assert await database.read(lambda tx: tables.read_state(tx, "kept")) == 1
    assert list(tmp_path.iterdir()) == [home.folder]
