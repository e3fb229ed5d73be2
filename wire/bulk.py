"""Statements about many rows at once. Each is one round trip, with its values as one JSON text."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from talaia.wire.database import Transaction

# What PostgreSQL's text cannot hold as it is, and so must pass through the driver's escaping.
_NOT_PLAIN = ("\\u0000", "\uffff")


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
        tx.connection.execute(_sqlite_insert(table, replace), rows)
        return
    encoded = msgspec.json.encode(rows).decode()
    if not any(text in encoded for text in _NOT_PLAIN):
        tx.connection.exec_driver_sql(_postgresql_insert(table, replace), (encoded,))
    elif replace:
        for row in rows:
            tx.put(table, **row)
    else:
        tx.add_many(table, rows)


@functools.cache
def _sqlite_insert(table: sa.Table, replace: bool) -> sa.Executable:
    insert = sqlite.insert(table)
    if not replace:
        return insert
    others = {c.name: insert.excluded[c.name] for c in table.c if not c.primary_key}
    return insert.on_conflict_do_update(index_elements=table.primary_key, set_=others)


@functools.cache
def _postgresql_insert(table: sa.Table, replace: bool) -> str:
    name = f'"{table.name}"'
    insert = f"INSERT INTO {name} SELECT * FROM json_populate_recordset(NULL::{name}, %s)"
    if not replace:
        return insert
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    others = ", ".join(f'"{c.name}" = excluded."{c.name}"' for c in table.c if not c.primary_key)
    return f"{insert} ON CONFLICT ({key}) DO UPDATE SET {others}"
