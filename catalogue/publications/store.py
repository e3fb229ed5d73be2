"""The SQL of subscriptions, and of reading publications."""

import time
from collections.abc import Iterable

import sqlalchemy as sa
from msgspec.structs import asdict

from talaia.acl.manifests import owner_prefix
from talaia.catalogue.publications.change_log import log_change
from talaia.catalogue.publications.writing import digest_of
from talaia.catalogue.tables import changes, publications, subscriptions
from talaia.naming import Vocabulary, affected_by
from talaia.wire.bulk import among, listed
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.publications import (
    ProductRecord,
    Records,
    SubscriptionRecord,
    name_of,
    record_of,
)
from talaia.wire.tables import read_state, write_state

RECORDS_PER_PAGE = 500

_BY_ID = sa.select(publications).where(among(publications.c.id, "ids"))


def publications_by_id(tx: Transaction, ids: Iterable[str]) -> dict[str, Row]:
    wanted = list(ids)
    return {row.id: row for row in tx.rows(_BY_ID, ids=listed(wanted))} if wanted else {}


def owned_by(unit: str) -> sa.ColumnElement[bool]:
    prefix = owner_prefix(unit)
    in_range = (publications.c.id >= prefix) & (publications.c.id < f"{prefix}~")
    return in_range & (publications.c.unit == unit)


def save_subscription(tx: Transaction, unit: str, record: SubscriptionRecord) -> None:
    log_change(tx, "subscription", unit, record.id)
    ended_at = None if record.active else time.time()
    tx.put(subscriptions, unit=unit, ended_at=ended_at, **asdict(record))


def subscription_revision(tx: Transaction, unit: str, subscription: str) -> int:
    """For one that may have been forgotten, no lower than the unit's node may still remember."""
    row = tx.get(subscriptions, unit=unit, id=subscription)
    return int(row.revision if row else read_state(tx, _forgotten_revision(unit), 0))


def forget_ended_subscriptions(tx: Transaction, before: float, most: int) -> int:
    old = tx.rows(sa.select(subscriptions).where(subscriptions.c.ended_at < before).limit(most))
    for row in old:
        tx.remove(subscriptions, unit=row.unit, id=row.id)
        highest = max(row.revision, read_state(tx, _forgotten_revision(row.unit), 0))
        write_state(tx, _forgotten_revision(row.unit), highest)
    return len(old)


def _forgotten_revision(unit: str) -> str:
    return f"forgotten subscriptions of {unit}"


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
    after = sa.select(publications).where(owned_by(unit), publications.c.id > cursor)
    rows = tx.rows(after.order_by(publications.c.id).limit(RECORDS_PER_PAGE))
    subscribed = [] if cursor else tx.find(subscriptions, unit=unit)
    return Records(
        products=[record_of(row, ProductRecord) for row in rows],
        subscriptions=[record_of(row, SubscriptionRecord) for row in subscribed],
        next=rows[-1].id if len(rows) == RECORDS_PER_PAGE else None,
    )


def sum_of_revisions(tx: Transaction, unit: str) -> int:
    total = 0
    for table, own in (
        (publications, owned_by(unit)),
        (subscriptions, subscriptions.c.unit == unit),
    ):
        # In two parts, since large revisions would overflow the database's 64 bits.
        parts = sa.func.sum(table.c.revision // 2**26), sa.func.sum(table.c.revision % 2**26)
        high, low = tx.rows(sa.select(*parts).where(own))[0]
        total += int(high or 0) * 2**26 + int(low or 0)
    return total


def apply_vocabulary(tx: Transaction, old: Vocabulary, new: Vocabulary) -> None:
    if (is_affected := affected_by(old, new)) is None:
        return
    names = sa.select(publications.c.id, publications.c.name, publications.c.unit)
    in_parts = names.execution_options(yield_per=10_000)
    affected = [row.id for row in tx.run(in_parts) if is_affected(row.name, row.unit)]
    for first in range(0, len(affected), RECORDS_PER_PAGE):
        for row in publications_by_id(tx, affected[first : first + RECORDS_PER_PAGE]).values():
            digest = digest_of(row.unit, name_of(row, row.unit, new))
            if digest != row.name_digest:
                # What results show of it is as it was.
                tx.change(publications, id=row.id, name_digest=digest, stamp=row.stamp)
