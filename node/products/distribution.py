"""The owner's view: how far a product has got with each unit, and the log of who fetched what."""

import sqlalchemy as sa

from talaia.node.core import Core
from talaia.node.products.access import Access
from talaia.node.products.publishing import require_own
from talaia.node.products.tables import fetch_log, readers
from talaia.wire.api.products import LogEntry, LogQuery, Recipient
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction


class Distribution:
    def __init__(self, core: Core, access: Access) -> None:
        self._core = core
        self._access = access

    async def of(self, product_id: str) -> list[Recipient]:
        product, rows = await self._core.database.read(
            lambda tx: (require_own(tx, product_id), tx.find(readers, product=product_id))
        )
        by_unit = {row.unit: row for row in rows}
        recipients = []
        for card in self._core.roster.cards():
            may_read = (
                card.unit != self._core.identity.unit
                and not self._core.roster.directory.is_revoked(card)
                and self._access.grant(product, self._core.roster.reader(card)) is not None
            )
            row = by_unit.get(card.unit)
            if may_read and (row is None or row.ended):
                recipients.append(Recipient(unit=card.unit, state="may_read", missing=True))
            elif row is not None:
                recipients.append(_recipient(row, product.version, may_read))
        return recipients

    async def log(self, query: LogQuery) -> list[LogEntry]:
        entries = sa.select(fetch_log).order_by(fetch_log.c.number.desc()).limit(query.limit)
        if query.product is not None:
            entries = entries.filter_by(product=query.product)
        if query.before is not None:
            entries = entries.where(fetch_log.c.number < query.before)

        def read(tx: Transaction) -> list[LogEntry]:
            return [
                LogEntry(
                    number=row.number,
                    at=timestamp(row.at),
                    id=row.product,
                    version=row.version,
                    unit=row.unit,
                    account=row.account,
                    event=row.event,
                )
                for row in tx.rows(entries)
            ]

        return await self._core.database.read(read)


def _recipient(row: Row, current_version: int, may_read: bool) -> Recipient:
    def when(seconds: float | None) -> str | None:
        return None if seconds is None else timestamp(seconds)

    recipient = Recipient(
        unit=row.unit,
        state="may_read",
        missing=False,
        withdrawal_pending=row.ended and row.withdrawn_at is None,
        fetched_version=row.fetched_version,
        notified_at=when(row.notified_at),
        fetched_at=when(row.fetched_at),
        acknowledged_at=when(row.acknowledged_at),
        acknowledged_by=row.acknowledged_by,
        withdrawn_at=when(row.withdrawn_at),
    )
    # Of a unit that may no longer read, what matters is whether it has any version.
    least = current_version if may_read else 1
    if row.withdrawn_at is not None:
        recipient.state = "withdrawn"
    elif (row.acknowledged_version or 0) >= least:
        recipient.state = "acknowledged"
    elif (row.fetched_version or 0) >= least:
        recipient.state = "fetched"
    elif (row.notified_version or 0) >= least:
        recipient.state = "notified"
    recipient.missing = may_read and recipient.state in ("may_read", "notified")
    return recipient
