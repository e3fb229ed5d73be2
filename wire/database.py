"""The one way to open and use a database.

Work is a plain function of a `Transaction`, run on a thread so that the event loop never waits for
the disk. There is one writing thread: writes happen in the order they were asked for, and each is
durable when `write` returns.
"""

import asyncio
import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from typing import Any, TypeVar

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from talaia.wire.errors import BadSettings, DiskFull
from talaia.wire.home import Home, Kind

T = TypeVar("T")
Row = sa.Row[*tuple[Any, ...]]

_READER_THREADS = 4


class Transaction:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.callbacks: list[Callable[[], object]] = []

    def run(self, statement: sa.Executable) -> sa.CursorResult[Any]:
        return self.connection.execute(statement)

    def rows(self, statement: sa.Executable) -> Sequence[Row]:
        return self.run(statement).all()

    def row(self, statement: sa.Executable) -> Row | None:
        return self.run(statement).first()

    def value(self, statement: sa.Executable) -> Any:
        return self.run(statement).scalar()

    def get(self, table: sa.Table, **where: object) -> Row | None:
        return self.row(sa.select(table).filter_by(**where))

    def find(self, table: sa.Table, **where: object) -> Sequence[Row]:
        return self.rows(sa.select(table).filter_by(**where))

    def count(self, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> int:
        return int(self.value(sa.select(sa.func.count()).select_from(table).where(*conditions)))

    def add(self, table: sa.Table, **values: object) -> Any:
        """Insert a row, and return the first column of its key."""
        key = self.connection.execute(sa.insert(table), values).inserted_primary_key
        return key[0] if key else None

    def add_many(self, table: sa.Table, rows: Sequence[dict[str, object]]) -> None:
        if rows:
            self.connection.execute(sa.insert(table), rows)

    def put(self, table: sa.Table, **values: object) -> None:
        """Insert a row, or change these columns of the row that has its key."""
        if not self.change(table, **values):
            self.add(table, **values)

    def change(self, table: sa.Table, **values: object) -> bool:
        """Change these columns of the row that has this key, if there is one."""
        key = {column.name: values[column.name] for column in table.primary_key}
        return bool(self.run(sa.update(table).filter_by(**key).values(values)).rowcount)

    def remove(self, table: sa.Table, **where: object) -> int:
        return self.run(sa.delete(table).filter_by(**where)).rowcount

    def on_commit(self, callback: Callable[[], object]) -> None:
        """Call this on the event loop once the transaction is durable, and never otherwise."""
        self.callbacks.append(callback)

    @contextlib.contextmanager
    def savepoint(self) -> Iterator[None]:
        """If the block raises, undo its work and keep the rest."""
        kept = len(self.callbacks)
        try:
            with self.connection.begin_nested():
                yield
        except BaseException:
            del self.callbacks[kept:]
            raise


class Database:
    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine
        self.for_writing = engine.execution_options(writes=True)
        self._writer = ThreadPoolExecutor(1, "database-writer")
        self._readers = ThreadPoolExecutor(_READER_THREADS, "database-reader")

    async def read(self, work: Callable[[Transaction], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._readers, self._read, work)

    async def write(self, work: Callable[[Transaction], T]) -> T:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._writer, self._write, work, loop)

    async def settled(self) -> None:
        """Wait for the `on_commit` callbacks of every write that a read can already have seen."""
        await asyncio.get_running_loop().run_in_executor(self._writer, lambda: None)

    def close(self) -> None:
        self._writer.shutdown()
        self._readers.shutdown()
        self.engine.dispose()

    def _read(self, work: Callable[[Transaction], T]) -> T:
        with self.engine.connect() as connection:
            return work(Transaction(connection))

    def _write(self, work: Callable[[Transaction], T], loop: asyncio.AbstractEventLoop) -> T:
        try:
            with self.for_writing.begin() as connection:
                transaction = Transaction(connection)
                result = work(transaction)
        except sa.exc.OperationalError as error:
            if getattr(error.orig, "sqlite_errorname", "") in _OUT_OF_SPACE:
                raise DiskFull(
                    "The database cannot be written: the disk is full or failing. "
                    "Free some space; nothing has been damaged."
                ) from error
            raise
        # Scheduled from this thread, so they run even if whoever asked has been cancelled.
        for callback in transaction.callbacks:
            loop.call_soon_threadsafe(callback)
        return result


_OUT_OF_SPACE = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")


@contextlib.contextmanager
def open_database(home: Home, url: str = "") -> Iterator[Database]:
    """The home's database, migrated to this release's schema."""
    database = Database(make_engine(home, url))
    try:
        try:
            with database.for_writing.begin() as connection:
                _migrate(connection, home.kind)
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise BadSettings(
                f"Cannot open the database {database.engine.url}: {cause}. "
                "Check `database` in the settings, or restore a backup."
            ) from error
        yield database
    finally:
        database.close()


def database_url(home: Home, setting: str) -> sa.URL:
    """A relative SQLite path starts at the home, so it is one file wherever a command is run."""
    try:
        url = sa.make_url(setting or f"sqlite:///{home.file('db').name}")
    except (sa.exc.ArgumentError, ValueError) as error:
        raise BadSettings(f"The database URL cannot be used: {error}.") from error
    if url.get_backend_name() != "sqlite":
        return url
    if not url.database or url.database == ":memory:":
        raise BadSettings("The database must be a file, or it would be lost at every restart.")
    return url.set(database=str(home.folder.absolute() / url.database))


def make_engine(home: Home, url: str) -> sa.Engine:
    try:
        engine = sa.create_engine(database_url(home, url))
    except (sa.exc.ArgumentError, ImportError, ValueError) as error:
        raise BadSettings(f"The database URL cannot be used: {error}.") from error
    if engine.dialect.name != "sqlite":
        return engine
    # SQLite gives its journal the mode of the database file. If this fails, connecting says why.
    with contextlib.suppress(OSError):
        os.close(os.open(str(engine.url.database), os.O_CREAT | os.O_EXCL, 0o600))
    sa.event.listen(engine, "connect", _configure_sqlite)
    sa.event.listen(engine, "begin", _begin_sqlite)
    return engine


def migration_config(kind: Kind) -> Config:
    # Alembic's options treat % as a substitution and split paths on spaces unless told otherwise.
    folder = str(files("talaia.migrations")).replace("%", "%%")
    config = Config()
    config.set_main_option("script_location", folder)
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", f"{folder}/{kind}")
    return config


def _migrate(connection: sa.Connection, kind: Kind) -> None:
    config = migration_config(kind)
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    found = MigrationContext.configure(connection).get_current_revision()
    if found is not None and found not in known:
        raise BadSettings(
            f"The database has schema {found!r}, which this release's {kind} does not know. "
            "It was written by a newer Talaia: upgrade, or restore a backup."
        )
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


def _configure_sqlite(connection: Any, _record: object) -> None:
    # The driver's own transaction handling would leave out reads, savepoints and schema changes.
    connection.isolation_level = None
    for pragma in (
        "busy_timeout=30000",
        "journal_mode=WAL",
        "synchronous=FULL",
        "secure_delete=FAST",
    ):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: sa.Connection) -> None:
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
