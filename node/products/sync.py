"""Keeping the catalogue's records of our products and subscriptions in step with our own.

The tables are the queue: a row that is `pending` has yet to be confirmed, and is sent whenever
the catalogue is there. If either side may have forgotten something, all records are compared.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import sqlalchemy as sa

from talaia.node.core import Core
from talaia.node.products.merging import may_be_forgotten
from talaia.node.products.owned import OwnedProducts
from talaia.node.products.subscriptions import Subscriptions
from talaia.node.products.tables import products, subscriptions
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.events import Hello
from talaia.wire.protocol.publications import (
    ProductRecord,
    Records,
    SubscriptionRecord,
    record_of,
)
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal, wait_for_any

# How long a person's request waits for the catalogue before it is answered with `queued`.
_PATIENCE_S = 5
_BATCH_RECORDS = 200
_BATCH_BYTES = 2**18
_MUST_COMPARE = "compare_records"
_TABLES = (products, subscriptions)
log = logging.getLogger("talaia")


class CatalogueSync:
    def __init__(self, core: Core, owned: OwnedProducts, subscribed: Subscriptions) -> None:
        self.progressed = Signal()
        # True from the end of a round until the next connection: our records are not out of date.
        self.is_current = False
        self._core = core
        self._owned = owned
        self._subscribed = subscribed
        core.uplink.on("hello", Hello, self._on_hello)
        core.uplink.on("product", ProductRecord, lambda sent: self._take(Records(products=sent)))
        core.uplink.on(
            "subscription", SubscriptionRecord, lambda sent: self._take(Records(subscriptions=sent))
        )

    def start(self) -> None:
        causes = [self._owned.changed, self._subscribed.changed, self._core.uplink.changed]
        self._core.tasks.repeat(self._round, "updating the catalogue", when=causes)

    async def settled(self, table: sa.Table, record: str) -> None:
        """Wait a little for the catalogue to take or refuse this record."""
        if not await self._core.uplink.is_reachable():
            return
        deadline = asyncio.get_running_loop().time() + _PATIENCE_S
        while self._core.uplink.connected:
            signs = (self.progressed.watch(), self._core.uplink.changed.watch())
            if not await self._core.database.read(
                lambda tx: tx.get(table, id=record, pending=True, refusal=None)
            ):
                return
            left_s = deadline - asyncio.get_running_loop().time()
            if not await wait_for_any(*signs, timeout_s=max(0, left_s)):
                return

    async def waiting(self) -> list[Waiting]:
        rows = await self._core.database.read(
            lambda tx: [tx.find(t, pending=True) for t in _TABLES]
        )
        delay = self._core.uplink.problem or "Being sent to the catalogue."
        return [
            Waiting(
                what="publication" if table is products else "subscription",
                id=row.id,
                unit=None,
                subject=row.name if table is products else row.pattern,
                state="parked" if row.refusal else "queued",
                reason=f"The catalogue refused it: {row.refusal}" if row.refusal else delay,
            )
            for table, pending in zip(_TABLES, rows, strict=True)
            for row in pending
        ]

    async def _on_hello(self, hellos: list[Hello]) -> None:
        def note(tx: Transaction) -> None:
            sums = (tx.value(sa.select(sa.func.sum(table.c.synced_revision))) for table in _TABLES)
            if hellos[-1].reset or hellos[-1].revisions != sum(filter(None, sums)):
                compare_everything(tx, relist=hellos[-1].reset)

        self.is_current = False
        await self._core.database.write(note)

    async def _round(self) -> None:
        if not self._core.uplink.connected:
            return
        if await self._core.database.read(must_compare):
            await self._compare()
        while batch := await self._core.database.read(_pending_batch):
            held = await self._core.uplink.link.call("PUT", "/catalogue/records", Records, batch)
            await self._take(held, batch)
        self.is_current = True
        self.progressed.fire()

    async def _compare(self) -> None:
        known: set[str] = set()
        cursor: str | None = ""
        while cursor is not None:
            page = await self._core.uplink.link.call(
                "GET", "/catalogue/records", Records, query={"cursor": cursor}
            )
            await self._take(page)
            known.update(record.id for record in page.all())
            cursor = page.next

        def resend_unknown(tx: Transaction) -> None:
            for table in _TABLES:
                for (record,) in tx.rows(sa.select(table.c.id)):
                    if record not in known:
                        pending = not _has_long_ended(table, tx.find(table, id=record)[0])
                        tx.change(
                            table, id=record, pending=pending, refusal=None, synced_revision=0
                        )
            write_state(tx, _MUST_COMPARE, False)

        await self._core.database.write(resend_unknown)

    async def _take(self, theirs: Records, sent: Records | None = None) -> None:
        def take(tx: Transaction) -> None:
            refused = dict(theirs.refused)
            refused |= _merge_each(tx, theirs.products, self._owned.merge)
            refused |= _merge_each(tx, theirs.subscriptions, self._subscribed.merge)
            answered = {record.id for record in theirs.all()}
            for record in sent.all() if sent else ():
                if record.id in refused or record.id not in answered:
                    table = products if isinstance(record, ProductRecord) else subscriptions
                    unchanged = sa.update(table).filter_by(id=record.id, revision=record.revision)
                    tx.run(unchanged.values(refusal=refused.get(record.id, "it gave no reason")))

        await self._core.database.write(take)
        self.progressed.fire()


def compare_everything(tx: Transaction, *, relist: bool) -> None:
    write_state(tx, _MUST_COMPARE, True)
    if relist:
        list_again(tx)


def must_compare(tx: Transaction) -> bool:
    return bool(read_state(tx, _MUST_COMPARE))


def list_again(tx: Transaction) -> None:
    """Notices were missed or came to nothing, so ask for all that each subscription matches."""
    tx.run(sa.update(subscriptions).values(listed=False))


def _has_long_ended(table: sa.Table, row: Row) -> bool:
    """The catalogue drops such records, and sending them again would undo that."""
    if row.pending:
        return False
    if table is subscriptions:
        return not row.active
    return may_be_forgotten(record_of(row, ProductRecord), timestamp())


def _merge_each(
    tx: Transaction, records: Sequence[Any], merge: Callable[[Transaction, Any], None]
) -> dict[str, str]:
    unusable = {}
    for record in records:
        try:
            with tx.savepoint():
                merge(tx, record)
        except ValueError as error:
            log.warning("The catalogue's record %s cannot be used: %s", record.id, error)
            unusable[record.id] = f"its own record cannot be used: {error}"
    return unusable


def _pending_batch(tx: Transaction) -> Records | None:
    def pending(table: sa.Table) -> Sequence[Any]:
        unsent = sa.select(table).filter_by(pending=True, refusal=None)
        order = table.c.published_at if table is products else table.c.id
        return tx.rows(unsent.order_by(order).limit(_BATCH_RECORDS))

    batch, size = Records(), 0
    for kind, rows, into in (
        (SubscriptionRecord, pending(subscriptions), batch.subscriptions),
        (ProductRecord, pending(products), batch.products),
    ):
        for row in rows:
            if size < _BATCH_BYTES:
                record: Any = record_of(row, kind)
                size += len(msgspec.json.encode(record))
                into.append(record)
    return batch if size else None
