"""The SQL of the history."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from talaia.node.ship.bus.records import now_microseconds
from talaia.node.ship.bus.tables import counters, latest, messages, topics, voyages
from talaia.wire.database import Row, Transaction

LAST_NUMBER = "last number"

# Flushing only moves this, so it is instant. The rows below it are erased afterwards.
FLOOR = sa.select(sa.func.coalesce(sa.func.max(voyages.c.floor), 0)).scalar_subquery()

# Built once, since building a statement costs more than running it.
_READ_COUNTER = sa.select(counters.c.value).where(counters.c.name == sa.bindparam("which"))
_SET_COUNTER = sa.update(counters).where(counters.c.name == sa.bindparam("which"))
_OF_TOPIC = sa.update(topics).where(topics.c.topic == sa.bindparam("which"))
_ADD_KEPT = _OF_TOPIC.values(kept=topics.c.kept + sa.bindparam("more"))
_ADD_SET_ASIDE = _OF_TOPIC.values(set_aside=topics.c.set_aside + sa.bindparam("more"))
# A rank in the future was given while this machine's clock was ahead.
_ADVANCE_LATEST = sa.update(latest).where(
    latest.c.name == sa.bindparam("which"),
    (latest.c.rank <= sa.bindparam("reached")) | (latest.c.rank > sa.bindparam("now")),
)


class Span(NamedTuple):
    """Which messages of a topic. `since` is included and `until` is not."""

    topic: str
    since: int | None = None
    until: int | None = None
    subject: str | None = None

    def select(self) -> sa.Select[*tuple[object, ...]]:
        wanted = sa.select(messages).where(messages.c.topic == self.topic)
        if self.since is not None:
            wanted = wanted.where(messages.c.at >= self.since)
        if self.until is not None:
            wanted = wanted.where(messages.c.at < self.until)
        if self.subject is not None:
            wanted = wanted.where(messages.c.subject == self.subject)
        return wanted


def add_messages(tx: Transaction, rows: Sequence[tuple[object, ...]]) -> None:
    """`rows` have the table's columns in order. This takes a quarter of the time of `add_many`."""
    mark = "?" if tx.connection.dialect.name == "sqlite" else "%s"
    start = 0
    # Few sizes, so that the driver has few statements to prepare.
    for size in (64, 8, 1):
        while len(rows) - start >= size:
            values = tuple(itertools.chain.from_iterable(rows[start : start + size]))
            tx.connection.exec_driver_sql(_insert(mark, size), values)
            start += size


@functools.cache
def _insert(mark: str, size: int) -> str:
    row = f"({', '.join([mark] * len(messages.c))})"
    columns = ", ".join(messages.c.keys())
    return f"INSERT INTO {messages.name} ({columns}) VALUES {', '.join([row] * size)}"


def counter(tx: Transaction, name: str) -> int | None:
    value: int | None = tx.run(_READ_COUNTER, which=name).scalar()
    return value


def set_counter(tx: Transaction, name: str, value: int) -> None:
    if not tx.run(_SET_COUNTER, which=name, value=value).rowcount:
        tx.add(counters, name=name, value=value)


def last_number(tx: Transaction) -> int:
    return counter(tx, LAST_NUMBER) or 0


def take_numbers(tx: Transaction, count: int) -> range:
    last = last_number(tx)
    set_counter(tx, LAST_NUMBER, last + count)
    return range(last + 1, last + count + 1)


def count_kept(tx: Transaction, topic: str, more: int, last_number: int) -> None:
    last = {"last_received": now_microseconds(), "last_number": last_number}
    if not tx.run(_ADD_KEPT, which=topic, more=more, **last).rowcount:
        tx.add(topics, topic=topic, kept=more, set_aside=0, **last)


def count_erased(tx: Transaction, topic: str, fewer: int) -> None:
    tx.run(_ADD_KEPT, which=topic, more=-fewer)


def count_set_aside(tx: Transaction, topic: str, more: int) -> None:
    last = {"last_received": now_microseconds()}
    if not tx.run(_ADD_SET_ASIDE, which=topic, more=more, **last).rowcount:
        tx.add(topics, topic=topic, kept=0, set_aside=more, last_number=0, **last)


def floor(tx: Transaction) -> int:
    return int(tx.value(sa.select(FLOOR)))


def note_latest(tx: Transaction, name: str, rank: int, number: int) -> None:
    now = now_microseconds()
    advanced = tx.run(_ADVANCE_LATEST, which=name, reached=rank, now=now, rank=rank, number=number)
    if not advanced.rowcount and not tx.get(latest, name=name):
        tx.add(latest, name=name, rank=rank, number=number)


def latest_row(tx: Transaction, name: str) -> Row | None:
    number = sa.select(latest.c.number).where(latest.c.name == name).scalar_subquery()
    return tx.row(sa.select(messages).where(messages.c.number == number))


def by_time(
    tx: Transaction,
    span: Span,
    limit: int | None,
    *,
    newest_first: bool = False,
    beyond: tuple[int, int] | None = None,
) -> Sequence[Row]:
    """`beyond` is the time and number of the last row of the page before."""
    # The addition keeps the database from choosing the index by arrival, and then sorting.
    wanted = span.select().where(messages.c.number + 0 > FLOOR)
    order = (messages.c.at, messages.c.number)
    if beyond is not None:
        place, edge = sa.tuple_(*order), sa.tuple_(*(sa.literal(n, sa.BigInteger) for n in beyond))
        wanted = wanted.where(place < edge if newest_first else place > edge)
    ordering = [column.desc() if newest_first else column.asc() for column in order]
    return tx.rows(wanted.order_by(*ordering).limit(limit))


def by_arrival(tx: Transaction, span: Span, after: int, limit: int) -> Sequence[Row]:
    wanted = span.select().where(messages.c.number > max(after, floor(tx)))
    return tx.rows(wanted.order_by(messages.c.number).limit(limit))


def current_voyage(tx: Transaction) -> Row | None:
    return tx.row(sa.select(voyages).order_by(voyages.c.number.desc()).limit(1))
