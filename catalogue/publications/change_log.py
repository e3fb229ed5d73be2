"""The log of changes that every replica follows.

Numbers are given out by the one transaction that may write, so they commit in order: whoever sees
a change sees all before it, however late any of them committed.
"""

import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from talaia.catalogue.tables import changes
from talaia.wire.bulk import insert_all
from talaia.wire.database import Transaction
from talaia.wire.tables import read_state, state

ChangeKind = Literal[
    "publication",
    "subscription",
    "unit",
    "vocabulary",
    "roster",
    "members",
    "translations",
    "accounts",
    "relay",
]

# The number of the last change whose notices have been stored.
ANNOUNCED = "followed"

_LAST = sa.select(changes.c.number, changes.c.at).order_by(changes.c.number.desc()).limit(1)
_FROM = (
    sa.select(
        changes,
        sa.select(state.c.value).filter_by(name=ANNOUNCED).scalar_subquery().label("announced"),
    )
    .where(changes.c.number >= sa.bindparam("first"))
    .order_by(changes.c.number)
    .limit(sa.bindparam("most"))
)


class Place(NamedTuple):
    """The time tells a change from another that got its number after the database went back."""

    number: int = 0
    at: float = 0.0


class Change(NamedTuple):
    """A row of the log, and how far the log was known to be announced when it was read."""

    number: int
    at: float
    kind: str
    unit: str
    subject: str
    # A product's old rules, a unit's old card, or how many terms had been added.
    before: Any
    moved_from: int | None
    announced: int | None = None


class Entries:
    """Changes that are numbered one by one and stored together."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        last = tx.row(_LAST)
        self.after = Place(*last) if last else last_announced(tx)
        self.added: list[Change] = []

    def add(
        self,
        kind: ChangeKind,
        unit: str = "",
        subject: str = "",
        before: object = None,
        moved_from: int | None = None,
    ) -> int:
        number = self.after.number + len(self.added) + 1
        self.added.append(Change(number, time.time(), kind, unit, subject, before, moved_from))
        return number

    def store(self) -> None:
        columns = changes.c.keys()
        insert_all(self._tx, changes, [dict(zip(columns, c, strict=False)) for c in self.added])


def log_change(
    tx: Transaction, kind: ChangeKind, unit: str = "", subject: str = "", before: object = None
) -> None:
    entries = Entries(tx)
    entries.add(kind, unit, subject, before)
    entries.store()


def last_announced(tx: Transaction) -> Place:
    number = read_state(tx, ANNOUNCED, 0)
    row = tx.get(changes, number=number)
    return Place(number, row.at if row else 0.0)


def holds(tx: Transaction, place: Place) -> bool:
    return tx.get(changes, **place._asdict()) is not None


def changes_after(tx: Transaction, place: Place, most: int) -> Sequence[Change] | None:
    """None if the log no longer leads on from there: it was trimmed, or tells another history."""
    rows = [Change(*row) for row in tx.rows(_FROM, first=place.number, most=most + 1)]
    if rows and rows[0].number == place.number:
        return rows[1:] if rows[0].at == place.at else None
    is_trimmed = rows and rows[0].number > place.number + 1 and rows[0].announced != place.number
    return None if place.at or (is_trimmed and rows[0].announced) else rows[:most]


def trim(tx: Transaction, before: float, most: int) -> int:
    """The last announced change stays, since numbering and following go on from it."""
    oldest = tx.rows(sa.select(changes.c.number, changes.c.at).order_by("number").limit(most))
    announced = read_state(tx, ANNOUNCED, 0)
    old = [number for number, at in oldest if number < announced and at < before]
    # From the start and without gaps, also where a clock has jumped.
    return tx.run(sa.delete(changes).where(changes.c.number <= max(old, default=-1))).rowcount
