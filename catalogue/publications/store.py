"""The SQL of publications and subscriptions. Every write also goes into the change log."""

import time
from collections.abc import Iterable, Sequence
from typing import Literal

import sqlalchemy as sa
from msgspec.structs import asdict

from talaia.catalogue.tables import changes, publications, subscriptions
from talaia.naming import Name, Vocabulary, affected_by
from talaia.wire.database import Row, Transaction
from talaia.wire.lexicon import name_digest
from talaia.wire.protocol.publications import (
    ProductRecord,
    Records,
    SubscriptionRecord,
    name_of,
    record_of,
)

ChangeKind = Literal["publication", "subscription", "unit", "vocabulary"]
RECORDS_PER_PAGE = 500


def log_change(
    tx: Transaction,
    kind: ChangeKind,
    unit: str = "",
    subject: str = "",
    before: object = None,
    moved_from: int | None = None,
) -> int:
    """`before` is a product's old rules, a unit's old card, or how many terms had been added."""
    values = {"kind": kind, "unit": unit, "subject": subject, "before": before}
    return int(tx.add(changes, at=time.time(), moved_from=moved_from, **values))


def publications_named(tx: Transaction, unit: str, name: Name) -> Sequence[Row]:
    """In force first, then newest. There are several only where an alias has made names one."""
    named = sa.select(publications).filter_by(unit=unit, name_digest=name_digest(name))
    return tx.rows(named.order_by(publications.c.withdrawn, publications.c.position.desc()))


def publications_by_id(tx: Transaction, ids: Iterable[str]) -> dict[str, Row]:
    rows = tx.rows(sa.select(publications).where(publications.c.id.in_(list(ids))))
    return {row.id: row for row in rows}


def save_product(
    tx: Transaction, unit: str, record: ProductRecord, name: Name, old: Row | None
) -> None:
    if old is not None and old.version == record.version and not old.withdrawn:
        log_change(tx, "publication", unit, record.id, before=old.rules)
        position = old.position
    else:
        moved_from = None if old is None else old.position
        position = log_change(tx, "publication", unit, record.id, moved_from=moved_from)
    tx.put(
        publications, unit=unit, name_digest=name_digest(name), position=position, **asdict(record)
    )


def save_subscription(tx: Transaction, unit: str, record: SubscriptionRecord) -> None:
    log_change(tx, "subscription", unit, record.id)
    tx.put(subscriptions, unit=unit, **asdict(record))


def count_subscriptions(tx: Transaction, unit: str) -> int:
    return tx.count(subscriptions, subscriptions.c.unit == unit, subscriptions.c.active)


def moves_since(tx: Transaction, snapshot: int, below: int) -> dict[str, int]:
    """Products that have had a new version since `snapshot`, with where they stood at that time."""
    moved = sa.select(changes.c.subject, changes.c.moved_from).where(
        changes.c.number > snapshot, changes.c.moved_from < below
    )
    return {row.subject: row.moved_from for row in tx.rows(moved)}


def records_page(tx: Transaction, unit: str, cursor: str) -> Records:
    """A unit's records in order of ID. Its subscriptions all come with the first page."""
    after = sa.select(publications).where(publications.c.unit == unit, publications.c.id > cursor)
    rows = tx.rows(after.order_by(publications.c.id).limit(RECORDS_PER_PAGE))
    subscribed = [] if cursor else tx.find(subscriptions, unit=unit)
    return Records(
        products=[record_of(row, ProductRecord) for row in rows],
        subscriptions=[record_of(row, SubscriptionRecord) for row in subscribed],
        next=rows[-1].id if len(rows) == RECORDS_PER_PAGE else None,
    )


def sum_of_revisions(tx: Transaction, unit: str) -> int:
    total = 0
    for table in (publications, subscriptions):
        # In two parts, since large revisions would overflow the database's 64 bits.
        parts = sa.func.sum(table.c.revision // 2**26), sa.func.sum(table.c.revision % 2**26)
        high, low = tx.rows(sa.select(*parts).where(table.c.unit == unit))[0]
        total += int(high or 0) * 2**26 + int(low or 0)
    return total


def apply_vocabulary(tx: Transaction, old: Vocabulary, new: Vocabulary) -> None:
    if (is_affected := affected_by(old, new)) is None:
        return
    names = sa.select(publications.c.id, publications.c.name, publications.c.unit)
    in_parts = names.execution_options(yield_per=10_000)
    affected = [id for id, name, unit in tx.run(in_parts) if is_affected(name, unit)]
    for first in range(0, len(affected), RECORDS_PER_PAGE):
        for row in publications_by_id(tx, affected[first : first + RECORDS_PER_PAGE]).values():
            digest = name_digest(name_of(row, row.unit, new))
            if digest != row.name_digest:
                # What results show of it is as it was.
                tx.change(publications, id=row.id, name_digest=digest, stamp=row.stamp)
