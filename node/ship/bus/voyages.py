"""Voyages, and erasing: all of a voyage on command, and what has outlived its retention.

Rows go a few thousand at a time, each lot in its own transaction, so other writes get their turn.
"""

import asyncio
import contextlib
from collections.abc import Iterator
from functools import partial

import sqlalchemy as sa

from talaia.node.ship.bus import store, tables
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.bus.records import microseconds, moment_of, now_microseconds
from talaia.node.ship.bus.settings import BusSettings
from talaia.node.ship.bus.tables import messages, voyages
from talaia.wire.api import ship_bus as api
from talaia.wire.clock import DAY_S
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import Conflict

SWEEP_EVERY_S = 5
LOT = 2000
_LISTED = 1000


class Voyages:
    def __init__(self, database: Database, bus: Bus, settings: BusSettings) -> None:
        self._database, self._bus, self._settings = database, bus, settings

    def begin(self, tx: Transaction) -> None:
        if store.current_voyage(tx) is None:
            tx.add(voyages, number=1, name="", started=microseconds(self._bus.started), floor=0)

    def all(self, tx: Transaction) -> list[api.Voyage]:
        newest = sa.select(voyages).order_by(voyages.c.number.desc()).limit(_LISTED)
        return [_view(row) for row in tx.rows(newest)]

    def rename(self, tx: Transaction, name: str) -> api.Voyage:
        tx.change(voyages, number=self._bus.voyage(tx).number, name=name.strip())
        return self.all(tx)[0]

    async def flush(self, order: api.Flush, account: str) -> api.Voyage:
        """Returns the voyage that has ended, once its rows are gone."""
        ended = await self._database.write(lambda tx: self._end(tx, order, account))
        await self._erase_flushed()
        await asyncio.to_thread(self._empty_journal)
        return ended

    async def sweep(self) -> None:
        await self._erase_flushed()
        for topic in await self._database.read(self._overdue_topics):
            while await self._database.write(partial(self._erase_overdue, topic=topic)) == LOT:
                pass

    def _end(self, tx: Transaction, order: api.Flush, account: str) -> api.Voyage:
        number, now = self._bus.voyage(tx).number, now_microseconds()
        if order.voyage != number:
            raise Conflict(f"This is voyage {number}, not {order.voyage}. Nothing was erased.")
        for hook in self._bus.before_flush:
            hook(tx)
        count = int(tx.value(sa.select(sa.func.sum(tables.topics.c.kept))) or 0)
        tx.change(voyages, number=number, ended=now, flushed=count, flushed_by=account)
        name, floor = order.next_name.strip(), store.last_number(tx)
        tx.add(voyages, number=number + 1, name=name, started=now, floor=floor)
        with _overwriting(tx):
            for table in (tables.topics, tables.latest, tables.set_aside):
                tx.remove(table)
            # Last, so that what they publish belongs to the new voyage.
            for hook in self._bus.at_flush:
                hook(tx)
        return self.all(tx)[1]

    async def _erase_flushed(self) -> None:
        flushed = sa.select(messages.c.number).where(messages.c.number <= store.FLOOR)
        lot = flushed.order_by(messages.c.number).limit(LOT)
        while await self._database.read(lambda tx: tx.value(flushed.limit(1))) is not None:
            await self._database.write(lambda tx: _erase(tx, messages.c.number.in_(lot)))

    def _overdue_topics(self, tx: Transaction) -> list[str]:
        aside = tables.set_aside
        first_aside = sa.select(aside.c.topic, sa.func.min(aside.c.received)).group_by(
            aside.c.topic
        )
        old_aside = {topic for topic, at in tx.rows(first_aside) if at < self._horizon(topic)}
        return [
            row.topic
            for row in tx.rows(sa.select(tables.topics))
            if row.topic in old_aside or self._overdue(tx, row.topic, 1)
        ]

    def _overdue(self, tx: Transaction, topic: str, most: int) -> list[int]:
        """The numbers of the topic's oldest messages, as far as they are too old or too many."""
        counts = tx.get(tables.topics, topic=topic)
        surplus = (counts.kept if counts else 0) - self._settings.keep_messages
        oldest = (
            sa.select(messages.c.number, messages.c.received)
            .where(messages.c.topic == topic, messages.c.number > store.FLOOR)
            .order_by(messages.c.number)
        )
        horizon = self._horizon(topic)
        rows = enumerate(tx.rows(oldest.limit(most)))
        return [number for place, (number, at) in rows if place < surplus or at < horizon]

    def _erase_overdue(self, tx: Transaction, topic: str) -> int:
        numbers, aside = self._overdue(tx, topic, LOT), tables.set_aside
        _erase(tx, messages.c.number.in_(numbers))
        store.count_erased(tx, topic, len(numbers))
        with _overwriting(tx):
            old = aside.c.received < self._horizon(topic)
            tx.run(sa.delete(aside).filter_by(topic=topic).where(old))
        return len(numbers)

    def _horizon(self, topic: str) -> int:
        return now_microseconds() - int(self._settings.days_kept(topic) * DAY_S * 1e6)

    def _empty_journal(self) -> None:
        """SQLite's journal still holds the erased pages. A reader in the way is not waited for."""
        if self._database.engine.dialect.name != "sqlite":
            return
        with contextlib.closing(self._database.engine.raw_connection()) as connection:
            # It is not given back to the pool with its short patience.
            connection.detach()
            cursor = connection.cursor()
            cursor.execute("PRAGMA busy_timeout=200")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _erase(tx: Transaction, which: sa.ColumnElement[bool]) -> None:
    with _overwriting(tx):
        tx.run(sa.delete(messages).where(which))


@contextlib.contextmanager
def _overwriting(tx: Transaction) -> Iterator[None]:
    """SQLite would otherwise leave medical data legible in the pages that it frees."""
    if tx.connection.dialect.name != "sqlite":
        yield
        return
    tx.connection.exec_driver_sql("PRAGMA secure_delete=ON")
    try:
        yield
    finally:
        tx.connection.exec_driver_sql("PRAGMA secure_delete=FAST")


def _view(row: Row) -> api.Voyage:
    return api.Voyage(
        number=row.number,
        name=row.name,
        started=moment_of(row.started),
        ended=None if row.ended is None else moment_of(row.ended),
        flushed=row.flushed,
        flushed_by=row.flushed_by,
    )
