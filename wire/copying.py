"""Copying a server's whole database into another, of either kind, and proving the copy.

The source is read in one snapshot and the target written in one transaction, which commits only
after every row has been read back and found equal.
"""

import contextlib
import hashlib
import itertools
from collections.abc import Iterator

import sqlalchemy as sa
from alembic.migration import MigrationContext

from talaia.wire.database import Row, Transaction, explained, make_engine, migrate, shown
from talaia.wire.errors import BadSettings, Conflict
from talaia.wire.home import Home

_ROWS_AT_ONCE = 500


def copy_database(home: Home, source: str, target: str) -> dict[str, int]:
    """Both are `database` settings, and the target must be empty. Returns each table's rows."""
    with (
        _transaction(home, source, "read", writes=False) as old,
        _transaction(home, target, "write", writes=True) as new,
    ):
        revision = MigrationContext.configure(old.connection).get_current_revision()
        if revision is None:
            raise BadSettings(f"The database {shown(old.connection.engine.url)} is empty.")
        _require_empty(new)
        migrate(new.connection, home.kind, revision)
        copied = {}
        # The new schema says what is ours. The old database may hold others' tables too.
        for table in _tables(new):
            sent = _Tally()
            with explained(old.connection.engine, "read"):
                old.run(sa.select(table).limit(0))
            rows = map(sent.add, old.stream(sa.select(table)))
            while part := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                new.add_many(table, [row._asdict() for row in part])
            _verify(new, table, sent)
            _continue_numbering(new, table)
            copied[table.name] = sent.rows
    return copied


class _Tally:
    """A digest of rows that does not depend on their order, in which databases differ."""

    def __init__(self) -> None:
        self.rows = self.digest = 0

    def add(self, row: Row) -> Row:
        self.rows += 1
        self.digest += int.from_bytes(hashlib.sha256(ascii(tuple(row)).encode()).digest())
        return row


def _verify(tx: Transaction, table: sa.Table, sent: _Tally) -> None:
    stored = _Tally()
    for row in tx.stream(sa.select(table)):
        stored.add(row)
    if (stored.rows, stored.digest) != (sent.rows, sent.digest):
        raise Conflict(f"The copy of the table {table.name} differs. Nothing has been changed.")


@contextlib.contextmanager
def _transaction(home: Home, setting: str, doing: str, *, writes: bool) -> Iterator[Transaction]:
    engine = make_engine(home, setting)
    try:
        with explained(engine, doing), engine.execution_options(writes=writes).begin() as opened:
            if engine.dialect.name == "postgresql":
                opened.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield Transaction(opened)
    finally:
        engine.dispose()


def _tables(tx: Transaction) -> list[sa.Table]:
    metadata = sa.MetaData()
    metadata.reflect(tx.connection)
    tables = [table for name, table in sorted(metadata.tables.items()) if name != "alembic_version"]
    for column in (column for table in tables for column in table.c):
        if isinstance(column.type, sa.JSON):
            column.type = sa.JSON(none_as_null=bool(column.nullable))
        else:
            # The same description must serve to read the other kind of database.
            column.type = column.type.as_generic()
    return tables


def _require_empty(tx: Transaction) -> None:
    if sa.inspect(tx.connection).get_table_names():
        raise Conflict(
            f"The database {shown(tx.connection.engine.url)} already has tables. "
            "Create an empty one, and name that."
        )


def _continue_numbering(tx: Transaction, table: sa.Table) -> None:
    column = table.autoincrement_column
    if tx.connection.dialect.name == "postgresql" and column is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        tx.run(sa.select(sa.func.setval(sequence, sa.func.max(column))))
        tx.run(sa.text(f'ANALYZE "{table.name}"'))
