"""The one way to open and use a database.

Work is a plain function of a `Transaction`, run on a thread so that the event loop never waits for
the disk. There is one writing thread: writes happen in the order they were asked for, and each is
durable when `write` returns. A read sees one snapshot. SQLite and PostgreSQL behave alike in this.
"""

import asyncio
import contextlib
import functools
import logging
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

from talaia.wire import statements
from talaia.wire.batching import Batcher
from talaia.wire.errors import BadSettings, DiskFull, Unavailable
from talaia.wire.home import KINDS, Home, Kind

T = TypeVar("T")
Row = sa.Row[*tuple[Any, ...]]

log = logging.getLogger("talaia")

_READER_THREADS = 4
_SQLITE_FULL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_POSTGRESQL_FULL = "53100"
_URL_FORMS = "Write it like postgresql://USER:PASSWORD@HOST/NAME, or sqlite:///FILE."
OUTAGE = "The server cannot use its database for the moment. Try again shortly."


class Transaction:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.callbacks: list[Callable[[], object]] = []

    def run(self, statement: sa.Executable, **parameters: object) -> sa.CursorResult[Any]:
        return self.connection.execute(statement, parameters)

    def rows(self, statement: sa.Executable, **parameters: object) -> Sequence[Row]:
        return self.run(statement, **parameters).all()

    def stream(self, statement: sa.Executable) -> Iterator[Row]:
        """For more rows than should be in memory at once."""
        with self.connection.execute(statement, execution_options={"yield_per": 2000}) as rows:
            yield from rows

    def row(self, statement: sa.Executable) -> Row | None:
        return self.run(statement).first()

    def value(self, statement: sa.Executable) -> Any:
        return self.run(statement).scalar()

    def get(self, table: sa.Table, **where: object) -> Row | None:
        shape, parameters = statements.matching(where)
        return self.run(statements.select(table, shape), **parameters).first()

    def find(self, table: sa.Table, **where: object) -> Sequence[Row]:
        shape, parameters = statements.matching(where)
        # PostgreSQL would otherwise move a row to the end at every update.
        ordered = self.connection.dialect.name == "postgresql"
        return self.rows(statements.select(table, shape, ordered=ordered), **parameters)

    def count(self, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> int:
        return int(self.value(sa.select(sa.func.count()).select_from(table).where(*conditions)))

    def add(self, table: sa.Table, **values: object) -> Any:
        """Insert a row, and return the first column of its key."""
        key = self.connection.execute(statements.insert(table), values).inserted_primary_key
        return key[0] if key else None

    def add_many(self, table: sa.Table, rows: Sequence[dict[str, object]]) -> None:
        if rows:
            self.connection.execute(statements.insert(table), rows)

    def put(self, table: sa.Table, **values: object) -> None:
        """Insert a row, or change these columns of the row that has its key."""
        if not self.change(table, **values):
            self.add(table, **values)

    def change(self, table: sa.Table, **values: object) -> bool:
        """Change these columns of the row that has this key, if there is one."""
        key = {column.name: values[column.name] for column in table.primary_key}
        shape, parameters = statements.matching(key)
        update = statements.update(table, shape)
        # An expression, such as a column plus one, cannot be a parameter.
        if computed := {k: v for k, v in values.items() if isinstance(v, sa.ColumnElement)}:
            update = update.values(computed)
            values = {k: v for k, v in values.items() if k not in computed}
        return bool(self.connection.execute(update, values | parameters).rowcount)

    def remove(self, table: sa.Table, **where: object) -> int:
        shape, parameters = statements.matching(where)
        return self.run(statements.delete(table, shape), **parameters).rowcount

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
        # Whether other processes may be using it too.
        self.is_shared = engine.dialect.name == "postgresql"
        self._writer = ThreadPoolExecutor(1, "database-writer")
        self._readers = ThreadPoolExecutor(_READER_THREADS, "database-reader")
        self._group: Batcher[Callable[[Transaction], Any], Any] = Batcher(self._write_group, 64)
        # The number and the callbacks of a write whose connection broke while it was committing.
        self._in_doubt: tuple[str, list[Callable[[], object]]] | None = None
        self._is_failing = self._is_closed = False

    async def read(self, work: Callable[[Transaction], T]) -> T:
        return await self._run(self._readers, self._read, work)

    async def read_in_turn(self, work: Callable[[Transaction], T]) -> T:
        """A read whose `on_commit` callbacks keep their order among those of the writes."""
        return await self._run(self._writer, self._read, work)

    async def write(self, work: Callable[[Transaction], T]) -> T:
        return await self._run(self._writer, self._write, work)

    async def write_grouped(self, work: Callable[[Transaction], T]) -> T:
        """Share one commit with others who are waiting. The work must touch only the database."""
        result: T = await self._group.submit(work)
        return result

    def batched(self, work: Callable[[Transaction, list[T]], object]) -> Batcher[T, None]:
        """For a write that can be done for many at once, and that refuses none of them."""

        async def write(items: list[T]) -> list[None]:
            await self.write(lambda tx: work(tx, items))
            return [None] * len(items)

        return Batcher(write, 1000)

    def close(self) -> None:
        self._is_closed = True
        self._writer.shutdown()
        self._readers.shutdown()
        self.engine.dispose()

    def _run(
        self, threads: ThreadPoolExecutor, how: Callable[..., T], work: Callable[[Transaction], T]
    ) -> "asyncio.Future[T]":
        if self._is_closed:
            # A batch can outlive the requests that asked for it.
            raise Unavailable("The server is stopping.")
        loop = asyncio.get_running_loop()
        return loop.run_in_executor(threads, how, work, loop)

    async def _write_group(self, works: list[Callable[[Transaction], Any]]) -> list[Any]:
        def attempt(tx: Transaction, work: Callable[[Transaction], Any]) -> Any:
            try:
                with tx.savepoint():
                    return work(tx)
            except sa.exc.OperationalError:
                raise
            except Exception as error:
                return error

        if len(works) == 1:
            return [await self.write(works[0])]
        return await self.write(lambda tx: [attempt(tx, work) for work in works])

    def _read(self, work: Callable[[Transaction], T], loop: asyncio.AbstractEventLoop) -> T:
        with self._explaining_outages(), _begin(self.engine) as connection:
            transaction = Transaction(connection)
            result = work(transaction)
            # A rollback would make the driver forget its prepared statements.
            connection.commit()
        _schedule(transaction.callbacks, loop)
        return result

    def _write(self, work: Callable[[Transaction], T], loop: asyncio.AbstractEventLoop) -> T:
        with self._explaining_outages(), _begin(self.for_writing) as connection:
            self._settle_doubt(connection, loop)
            transaction = Transaction(connection)
            result = work(transaction)
            if self.is_shared:
                self._in_doubt = (connection.info["transaction"], transaction.callbacks)
            connection.commit()
            self._in_doubt = None
        _schedule(transaction.callbacks, loop)
        return result

    def _settle_doubt(self, connection: sa.Connection, loop: asyncio.AbstractEventLoop) -> None:
        if self._in_doubt is not None:
            from talaia.wire.postgresql import has_committed

            number, callbacks = self._in_doubt
            if has_committed(connection, number):
                _schedule(callbacks, loop)
            self._in_doubt = None

    @contextlib.contextmanager
    def _explaining_outages(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.PendingRollbackError as error:
            raise Unavailable(OUTAGE) from error
        except sa.exc.DBAPIError as error:
            code = getattr(error.orig, "sqlite_errorname", "") or getattr(
                error.orig, "sqlstate", ""
            )
            if code in (*_SQLITE_FULL, _POSTGRESQL_FULL):
                raise DiskFull(
                    "The database cannot be written: the disk is full or failing. "
                    "Free some space; nothing has been damaged."
                ) from error
            is_gone = error.connection_invalidated or isinstance(error, sa.exc.OperationalError)
            if not (is_gone if self.is_shared else code == "SQLITE_BUSY"):
                raise
            if not self._is_failing:
                log.warning("The database cannot be used: %s", cause_of(error, self.engine.url))
            self._is_failing = True
            raise Unavailable(OUTAGE) from error
        if self._is_failing:
            self._is_failing = False
            log.info("The database answers again")


def _begin(engine: sa.Engine) -> sa.Connection:
    """A pooled connection may have died while idle, which shows before any work is done."""
    for is_last_try in (False, True):
        connection = engine.connect()
        try:
            connection.begin()
            break
        except sa.exc.DBAPIError as error:
            connection.close()
            # An error that the server had time to give, such as a lock's timeout, would only recur.
            state = getattr(error.orig, "sqlstate", None) or "57"
            if is_last_try or not (error.connection_invalidated and state.startswith("57")):
                raise
            engine.dispose()
    return connection


def _schedule(callbacks: Sequence[Callable[[], object]], loop: asyncio.AbstractEventLoop) -> None:
    """From the database's thread, so that they run even if whoever asked has been cancelled."""
    for callback in callbacks:
        loop.call_soon_threadsafe(callback)


@contextlib.contextmanager
def open_database(home: Home, url: str = "") -> Iterator[Database]:
    """The home's database, migrated to this release's schema."""
    database = Database(make_engine(home, url))
    try:
        # Replicas that start together take turns here, and all but the first find nothing to do.
        with explained(database.engine, "open"), database.for_writing.begin() as connection:
            migrate(connection, home.kind)
        yield database
    finally:
        database.close()


@contextlib.contextmanager
def explained(engine: sa.Engine, doing: str) -> Iterator[None]:
    try:
        yield
    except sa.exc.DBAPIError as error:
        is_file = engine.dialect.name == "sqlite"
        raise BadSettings(
            f"Cannot {doing} the database {shown(engine.url)}: {cause_of(error, engine.url)}. "
            + (
                "Check `database` in the settings, or restore a backup."
                if is_file
                else "Check its URL, and that PostgreSQL is running."
            )
        ) from None


def shown(url: sa.URL) -> str:
    """Without the password, and without the options, of which several may hold one."""
    if url.get_backend_name() == "sqlite":
        return str(url)
    return str(sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def cause_of(error: Exception, url: sa.URL) -> str:
    lines = str(getattr(error, "orig", error)).strip().splitlines() or [type(error).__name__]
    cause = " ".join(lines[0].split()).rstrip(".")
    for secret in (url.password, *url.normalized_query.get("password", ())):
        cause = cause.replace(secret, "***") if secret else cause
    return cause


def database_url(home: Home, setting: str) -> sa.URL:
    """A relative SQLite path starts at the home, so it is one file wherever a command is run."""
    try:
        url = sa.make_url(setting.strip() or f"sqlite:///{home.file('db').name}")
    except (sa.exc.ArgumentError, ValueError):
        # The parser's own words may quote the password.
        raise BadSettings(f"The database URL cannot be read. {_URL_FORMS}") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        # The rest of such a password would be taken for the host, and shown in errors.
        if setting.count("@") > 1 or (url.password is None and "@" in (url.database or "")):
            raise BadSettings("Write an @ in the database's user or password as %40, a / as %2F.")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise BadSettings(f"The database must be PostgreSQL or SQLite. {_URL_FORMS}")
    if not url.database or url.database == ":memory:":
        raise BadSettings("The database must be a file, or it would be lost at every restart.")
    return url.set(database=str(home.folder.absolute() / url.database))


def make_engine(home: Home, setting: str) -> sa.Engine:
    url = database_url(home, setting)
    try:
        if url.get_backend_name() == "postgresql":
            from talaia.wire import postgresql

            return postgresql.make_engine(url, home.kind)
        # Taking turns would spread every connection's page cache over every thread's heap.
        engine = sa.create_engine(url, pool_use_lifo=True)
    except ImportError as error:
        raise BadSettings(
            f"The database's driver is missing: {error}. Install the extra `talaia[postgresql]`."
        ) from error
    except (sa.exc.ArgumentError, ValueError) as error:
        raise BadSettings(f"The database URL cannot be used: {cause_of(error, url)}.") from None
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


def migrate(connection: sa.Connection, kind: Kind, revision: str = "head") -> None:
    config = migration_config(kind)
    known = _revisions(kind)
    found = MigrationContext.configure(connection).get_current_revision()
    if found is not None and (owner := found.partition("_")[0]) in set(KINDS) - {kind}:
        raise BadSettings(f"The database is a {owner}'s. Give the {kind} a database of its own.")
    if found is not None and found not in known:
        raise BadSettings(
            f"The database has schema {found!r}, which this release's {kind} does not know. "
            "It was written by a newer Talaia: upgrade, or restore a backup."
        )
    if found != known[0]:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


@functools.cache
def _revisions(kind: Kind) -> list[str]:
    """Newest first."""
    scripts = ScriptDirectory.from_config(migration_config(kind))
    return [script.revision for script in scripts.walk_revisions()]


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
