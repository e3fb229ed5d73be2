"""Moving a catalogue into another database. Its key, tokens and cursors all stay good."""

import contextlib

import msgspec
import sqlalchemy as sa

from talaia.acl.keys import Key
from talaia.catalogue.identity import MOVED_TO, claim_database
from talaia.catalogue.settings import CatalogueSettings
from talaia.wire.copying import copy_database
from talaia.wire.database import Database, Transaction, database_url, open_database, shown
from talaia.wire.errors import BadSettings, Conflict
from talaia.wire.home import Home, write_private
from talaia.wire.settings import read_settings, with_database
from talaia.wire.tables import RESTORED, write_state


class Moved(msgspec.Struct):
    database: str
    left: str
    rows: dict[str, int]


def move_catalogue(home: Home, target: str) -> Moved:
    source = read_settings(home, CatalogueSettings).database
    old, new = database_url(home, source), database_url(home, target)
    if old == new:
        raise BadSettings(f"The catalogue is already in {shown(old)}.")
    settings = with_database(home, target)
    with home.lock(), open_database(home, source) as database:
        _require_no_replicas(database)
        with database.for_writing.begin() as connection:
            tx = Transaction(connection)
            claim_database(tx, Key(home.read_seed()).public)
            # Replicas with other homes would not see the mark in this one.
            if home.restored_mark.exists():
                write_state(tx, RESTORED, True)
        rows = copy_database(home, source, target)
        write_private(home.settings_file, settings.encode())
        with contextlib.suppress(sa.exc.DBAPIError), database.for_writing.begin() as connection:
            write_state(Transaction(connection), MOVED_TO, shown(new))
    return Moved(shown(new), shown(old), rows)


def _require_no_replicas(database: Database) -> None:
    if database.is_shared:
        from talaia.wire.postgresql import running_replicas

        with database.engine.connect() as connection:
            if running_replicas(connection):
                raise Conflict("Replicas are running on this database. Stop them all first.")
