"""Making PostgreSQL behave as the code expects of SQLite.

Every read sees one snapshot. Every write holds one lock until it has committed, so writes happen
one after another across all processes, and what is numbered later also commits later.
"""

import re
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.pq import TransactionStatus
from psycopg.types.string import StrDumperUnknown

from talaia.wire.errors import BadRequest, BadSettings, TooLarge
from talaia.wire.home import Kind

# Advisory locks are per database. These numbers only have to differ from other programs'.
WRITE_LOCK = 0x74616C61
REPLICA_LOCKS = 0x74616C62
# Every write of a catalogue is announced here, with an empty payload.
CHANNEL = "talaia"

# A server that has gone silent is given up in about ten seconds. The URL may say otherwise.
_CONNECTION_DEFAULTS = {
    "application_name": "talaia",
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}
SESSION_SETTINGS = """
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 10000;
    -- A plan that was made while a table was small would go on scanning it when it is large.
    SET plan_cache_mode = force_custom_plan; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'
"""
_BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
# Each statement after the lock must see what the lock's last holder committed.
_BEGIN_WRITE = "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE; SET LOCAL lock_timeout = '25s';"
# A replica that freezes with the lock must not hold up the others for long.
_AS_REPLICA = f"SET LOCAL idle_in_transaction_session_timeout = '20s'; NOTIFY {CHANNEL};"
_TAKE_TURN = f"SELECT pg_advisory_xact_lock({WRITE_LOCK}), pg_current_xact_id()::text"

# PostgreSQL's text cannot hold NUL. It is stored behind a code point that is not a character.
ESCAPE = "\uffff"
_ESCAPED = re.compile(f"{ESCAPE}([01])")


def connection_options(url: sa.URL) -> dict[str, Any]:
    """The arguments for psycopg's `connect`."""
    _, given = url.get_dialect()().create_connect_args(url)
    return {**_CONNECTION_DEFAULTS, **given, "client_encoding": "UTF8", "autocommit": True}


def make_engine(url: sa.URL, kind: Kind) -> sa.Engine:
    begin_write = _BEGIN_WRITE + (_AS_REPLICA if kind == "catalogue" else "") + _TAKE_TURN

    def begin(connection: sa.Connection) -> None:
        if not connection.get_execution_options().get("writes"):
            connection.exec_driver_sql(_BEGIN_READ)
            return
        # Through the driver, since SQLAlchemy gives only the first of several results.
        try:
            cursor = _driver(connection).execute(begin_write, prepare=False).set_result(-1)
        except psycopg.Error as error:
            connection.invalidate()
            raise sa.exc.OperationalError(None, None, error, connection_invalidated=True) from None
        connection.info["transaction"] = cursor.fetchall()[0][1]

    engine = sa.create_engine(
        url, connect_args=connection_options(url), hide_parameters=True, use_native_hstore=False
    )
    sa.event.listen(engine, "connect", _configure, insert=True)
    sa.event.listen(engine, "begin", begin)
    sa.event.listen(engine, "commit", _refuse_failed_transaction)
    sa.event.listen(engine, "handle_error", _refuse_unfit_value)
    return engine


def has_committed(connection: sa.Connection, transaction: str) -> bool:
    """The fate of a transaction whose connection broke while it was committing."""
    # After a crash, its number may be one that the server does not remember giving out.
    status = sa.text(
        "SELECT CASE WHEN CAST(:id AS xid8) < pg_current_xact_id()"
        " THEN pg_xact_status(CAST(:id AS xid8)) END"
    )
    return bool(connection.scalar(status, {"id": transaction}) == "committed")


def running_replicas(connection: sa.Connection) -> set[int]:
    """Each holds a lock with its number for as long as it is connected."""
    held = sa.text(
        "SELECT objid::bigint FROM pg_locks JOIN pg_database ON pg_database.oid = database"
        f" WHERE locktype = 'advisory' AND classid = {REPLICA_LOCKS} AND objsubid = 2"
        " AND datname = current_database()"
    )
    return set(connection.scalars(held))


def _driver(connection: sa.Connection) -> psycopg.Connection[Any]:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver


def _configure(connection: psycopg.Connection[Any], _record: object) -> None:
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        connection.close()
        raise BadSettings(f"The database is in {encoding}. Create it with ENCODING 'UTF8'.")
    connection.execute(SESSION_SETTINGS)
    connection.adapters.register_dumper(str, _TextDumper)
    connection.adapters.register_loader("text", _TextLoader)
    connection.adapters.register_loader("numeric", _NumberLoader)


def _refuse_failed_transaction(connection: sa.Connection) -> None:
    """PostgreSQL would answer its COMMIT by rolling back, without an error."""
    if _driver(connection).pgconn.transaction_status == TransactionStatus.INERROR:
        _driver(connection).rollback()
        if connection.get_execution_options().get("writes"):
            raise RuntimeError("A database error was caught outside a savepoint.")


def _refuse_unfit_value(context: sa.engine.ExceptionContext) -> None:
    if isinstance(context.original_exception, psycopg.errors.ProgramLimitExceeded):
        raise TooLarge("A name or an ID is too long for the database to index. Shorten it.")
    if isinstance(context.original_exception, psycopg.errors.NumericValueOutOfRange):
        raise BadRequest("A number is too large for the database.")


class _TextDumper(StrDumperUnknown):
    def dump(self, text: str) -> Buffer:
        return text.replace(ESCAPE, f"{ESCAPE}1").replace("\0", f"{ESCAPE}0").encode()


class _TextLoader(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "utf-8")
        if ESCAPE not in text:
            return text
        return _ESCAPED.sub(lambda found: "\0" if found[1] == "0" else ESCAPE, text)


class _NumberLoader(Loader):
    """A sum of integers is an integer, as in SQLite, and not a Decimal."""

    def load(self, data: Buffer) -> int | float:
        text = str(data, "ascii")
        return int(text) if text.lstrip("-").isdigit() else float(text)
