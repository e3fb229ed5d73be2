"""The figures that both servers have: their version, their disk and their database."""

import asyncio
import functools
import shutil
from importlib.metadata import version

import sqlalchemy as sa

from talaia.wire.database import Database, Transaction
from talaia.wire.home import Home
from talaia.wire.metrics import Family, Figure, Metrics

VERSION = Figure("version", "Always 1.", "version")
DISK_FREE = Figure("disk_free_bytes", "Free on the disk that holds the home.")
DISK_SIZE = Figure("disk_size_bytes", "The size of that disk.")
DATABASE_SIZE = Figure("database_bytes", "The size of the database.")

_SQLITE_SIZE = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
_POSTGRESQL_SIZE = "SELECT pg_database_size(current_database())"


def watch_home(metrics: Metrics, home: Home, database: Database) -> None:
    metrics.watch(
        home=lambda: asyncio.to_thread(_home, home), database=lambda: database.read(_database)
    )


def _home(home: Home) -> list[Family]:
    disk = shutil.disk_usage(home.folder)
    return [VERSION.each({_version(): 1}), DISK_FREE.of(disk.free), DISK_SIZE.of(disk.total)]


def _database(tx: Transaction) -> list[Family]:
    is_sqlite = tx.connection.dialect.name == "sqlite"
    return [DATABASE_SIZE.of(tx.value(sa.text(_SQLITE_SIZE if is_sqlite else _POSTGRESQL_SIZE)))]


@functools.cache
def _version() -> str:
    return version("talaia")
