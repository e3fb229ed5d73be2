"""Statements about many rows at once. Each is one call to the driver, however many rows."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from talaia.wire.database import Transaction

# What PostgreSQL's text cannot hold as it is, and so must pass through the driver's escaping.
_NOT_PLAIN = ("\\u0000", "\uffff")
_ROWS_PER_STATEMENT = 500


class _Among(FunctionElement[bool]):
    inherit_cache = True


def among(column: sa.ColumnElement[str], parameter: str) -> sa.ColumnElement[bool]:
    """The column is one of the IDs that are given as `listed(...)` when the statement is run."""
    return _Among(column, sa.bindparam(parameter, type_=sa.Text))


def listed(ids: Iterable[str]) -> str:
    return msgspec.json.encode([text for text in ids if "\0" not in text]).decode()


@compiles(_Among)
def _among_in_sqlite(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, ids = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} IN (SELECT value FROM json_each({ids}))"


@compiles(_Among, "postgresql")
def _among_in_postgresql(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, ids = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} = ANY(ARRAY(SELECT json_array_elements_text(CAST({ids} AS json))))"


def insert_all(
    tx: Transaction, table: sa.Table, rows: Sequence[dict[str, object]], *, replace: bool = False
) -> None:
    """Insert whole rows without binary columns. With `replace`, their keys must all differ."""
    if not rows:
        return
    if tx.connection.dialect.name == "sqlite":
        _insert_in_sqlite(tx, table, rows, replace)
        return
    encoded = msgspec.json.encode(rows).decode()
    if not any(text in encoded for text in _NOT_PLAIN):
        source = f'SELECT * FROM json_populate_recordset(NULL::"{table.name}", %s)'
        tx.connection.exec_driver_sql(_insert(table, replace).format(source), (encoded,))
    elif replace:
        for row in rows:
            tx.put(table, **row)
    else:
        tx.add_many(table, rows)


def _insert_in_sqlite(
    tx: Transaction, table: sa.Table, rows: Sequence[dict[str, object]], replace: bool
) -> None:
    # Not a statement for each row, after each of which this thread would queue for the interpreter.
    columns = [(column.name, isinstance(column.type, sa.JSON)) for column in table.c]
    names = ", ".join(f'"{name}"' for name, _ in columns)
    one_row = f"({','.join('?' * len(columns))})"
    for first in range(0, len(rows), _ROWS_PER_STATEMENT):
        part = rows[first : first + _ROWS_PER_STATEMENT]
        values = [
            msgspec.json.encode(row[name]).decode() if is_json else row[name]
            for row in part
            for name, is_json in columns
        ]
        source = f"({names}) VALUES " + ",".join([one_row] * len(part))
        tx.connection.exec_driver_sql(_insert(table, replace).format(source), tuple(values))


@functools.cache
def _insert(table: sa.Table, replace: bool) -> str:
    """With `{}` in the place of the rows."""
    if not replace:
        return f'INSERT INTO "{table.name}" {{}}'
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    others = ", ".join(f'"{c.name}" = excluded."{c.name}"' for c in table.c if not c.primary_key)
    return f"{_insert(table, False)} ON CONFLICT ({key}) DO UPDATE SET {others}"
