"""The statements behind `Transaction`'s shorthands, each built once.

Building one costs SQLAlchemy several times what running it costs the database.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

# Each column that is asked about, and whether it must be null.
Shape = tuple[tuple[str, bool], ...]
_MOST_CACHED = 4096


def matching(where: Mapping[str, object]) -> tuple[Shape, dict[str, object]]:
    """The shape of a condition that columns equal these values, and its parameters."""
    shape = tuple((name, value is None) for name, value in where.items())
    return shape, {f"where_{name}": value for name, value in where.items() if value is not None}


@lru_cache(_MOST_CACHED)
def select(table: sa.Table, shape: Shape, *, ordered: bool = False) -> sa.Select[Any]:
    found = sa.select(table).where(*_conditions(table, shape))
    return found.order_by(*table.primary_key) if ordered else found


@lru_cache(_MOST_CACHED)
def insert(table: sa.Table) -> sa.Insert:
    return sa.insert(table)


@lru_cache(_MOST_CACHED)
def update(table: sa.Table, shape: Shape) -> sa.Update:
    """It sets the columns that its other parameters name."""
    return sa.update(table).where(*_conditions(table, shape))


@lru_cache(_MOST_CACHED)
def delete(table: sa.Table, shape: Shape) -> sa.Delete:
    return sa.delete(table).where(*_conditions(table, shape))


def _conditions(table: sa.Table, shape: Shape) -> list[sa.ColumnElement[bool]]:
    return [
        table.c[name].is_(None) if is_null else table.c[name] == sa.bindparam(f"where_{name}")
        for name, is_null in shape
    ]
