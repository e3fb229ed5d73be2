"""Forgetting old records of what was done, as new ones are made."""

import time
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from talaia.wire.clock import DAY_S
from talaia.wire.database import Transaction

# An inquiry may come a year after the incident, and take as long again.
KEPT_S = 2 * 366 * DAY_S


def outlived(tx: Transaction, table: sa.Table) -> Sequence[Any]:
    """The keys of a few rows whose `at` is too long ago. Ask for each row that is added.

    Two for one keeps the table from growing, and a clock that is wrong for a moment from
    emptying it.
    """
    old = sa.select(*table.primary_key).where(table.c.at < time.time() - KEPT_S)
    return tx.run(old.order_by(table.c.at).limit(2)).scalars().all()


def forget_outlived(tx: Transaction, table: sa.Table) -> None:
    (key,) = table.primary_key
    if old := outlived(tx, table):
        tx.run(sa.delete(table).where(key.in_(old)))
