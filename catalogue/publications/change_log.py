"""The log of changes that every replica follows.

Numbers are given out by the one transaction that may write, so they commit in order: whoever sees
a change sees all before it, however late any of them committed.
"""

import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import sqlalchemy as sa

from talaia.catalogue.tables import changes
from talaia.wire.bulk import insert_all
from talaia.wire.database import Row, Transaction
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

_LAST_NUMBER = sa.select(sa.func.max(changes.c.number))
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


class Entries:
    """Changes that are numbered one by one and stored together."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._last: int | None = None
        self._rows: list[dict[str, object]] = []

    def add(
        self,
        kind: ChangeKind,
        unit: str = "",
        subject: str = "",
        before: object = None,
        moved_from: int | None = None,
    ) -> int:
        """`before` is a product's old rules, a unit's old card, or how many terms there were."""
        if self._last is None:
            self._last = self._tx.value(_LAST_NUMBER) or read_state(self._tx, ANNOUNCED, 0)
        self._last += 1
        self._rows.append(
            {
                "number": self._last,
                "at": time.time(),
                "kind": kind,
                "unit": unit,
                "subject": subject,
                "before": before,
                "moved_from": moved_from,
            }
        )
        return self._last

    def store(self) -> None:
        insert_all(self._tx, changes, self._rows)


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


def changes_after(tx: Transaction, place: Place, most: int) -> Sequence[Row] | None:
    """None if the log no longer leads on from there: it was trimmed, or tells another history."""
    rows = tx.rows(_FROM, first=place.number, most=most + 1)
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
