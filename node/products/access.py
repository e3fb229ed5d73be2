"""The owner's check on every transfer, and its record of who has been let read what.

An offer and a change of rules are each one transaction. So a unit is either refused, or recorded
as a reader and sent a withdrawal when its access ends: there is no moment in between.
"""

import time
from collections.abc import Iterable
from typing import Literal

import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.rules import Grant, Reader, decide
from talaia.node.core import Core
from talaia.node.delivery.outbox import backlog
from talaia.node.products.tables import fetch_log, products, readers, versions
from talaia.wire.clock import next_serial
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound, NothingToFetch
from talaia.wire.protocol.transfers import Holding, Offer, Renewal, Withdrawal
from talaia.wire.retention import forget_outlived
from talaia.wire.tasks import Signal

LogEvent = Literal["requested", "fetched", "refused", "read"]


def no_such_product() -> NotFound:
    """The same answer for what is missing, withdrawn or forbidden."""
    return NotFound("No product with that ID is available to you. Look for it with `talaia query`.")


def nothing_to_fetch() -> NothingToFetch:
    return NothingToFetch("This entry was published without a file, so there is nothing to fetch.")


class Access:
    def __init__(self, core: Core) -> None:
        # Fired when a reader's access has ended, so that running transfers check again.
        self.narrowed = Signal()
        self._core = core
        core.inbox.handle(Holding, self.note_holding)
        core.outbox.when_delivered(Withdrawal, self._on_withdrawal_confirmed)
        core.roster.card_hooks.append(lambda tx, old, new: self._review_units(tx, [new.unit]))
        core.roster.memberships.hooks.append(
            lambda tx, _, old, new: self._review_units(tx, old - new)
        )

    def grant(self, product: Row | None, reader: Reader | None) -> Grant | None:
        if product is None or product.withdrawn or reader is None:
            return None
        return decide(self._core.identity.unit, product.rules, reader)

    def check(
        self, tx: Transaction, card: UnitCard, product_id: str, version: int | None
    ) -> tuple[Row, Grant]:
        """The version that this unit may fetch, the current one unless it names another."""
        product = tx.get(products, id=product_id)
        reader = self._core.roster.stored_reader(tx, card.unit)
        grant = self.grant(product, reader)
        if product is None or reader is None or grant is None:
            raise no_such_product()
        if version in (None, product.version) and product.manifest is None:
            raise nothing_to_fetch()
        row = tx.get(versions, product=product_id, version=version or product.version)
        then = row and decide(self._core.identity.unit, row.rules, reader)
        if row is None or then is None or not then.covers(grant):
            raise no_such_product()
        return row, grant

    def offer(
        self, tx: Transaction, card: UnitCard, product: str, version: int | None, after: int = 0
    ) -> Offer:
        row, grant = self.check(tx, card, product, version)
        reader = tx.get(readers, product=product, unit=card.unit)
        if reader is None or reader.ended or reader.grant_number <= after:
            number = next_serial(max(after, reader.grant_number if reader else 0))
            reader = self._begin_grant(tx, product, card.unit, number, grant.roles)
        news: dict[str, object] = {}
        if (reader.notified_version or 0) < row.version:
            news |= {"notified_version": row.version, "notified_at": time.time()}
        if tuple(reader.roles) != grant.roles:
            news["roles"] = grant.roles
        if news:
            tx.change(readers, product=product, unit=card.unit, **news)
        return Offer(row.manifest, reader.grant_number, grant.roles)

    def review_product(self, tx: Transaction, product: str) -> None:
        for reader in tx.find(readers, product=product):
            self._review(tx, reader)

    def note_holding(
        self, tx: Transaction, unit: str, holding: Holding, *, proven: bool = False
    ) -> None:
        """It is `proven` if the unit has shown our signed manifest, which only readers get."""
        product = tx.get(products, id=holding.id)
        if product is None:
            # We were restored, and will ask for its holdings when the record is back.
            return
        reader = tx.get(readers, product=holding.id, unit=unit)
        admitted = self.grant(product, self._core.roster.stored_reader(tx, unit)) is not None
        if reader is None and not (admitted or proven):
            # Answering with a withdrawal would tell an outsider that the product exists.
            return
        if reader is None or reader.grant_number < holding.grant:
            # A grant that a restore has made us forget.
            reader = self._begin_grant(tx, holding.id, unit, holding.grant, holding.roles)
            self._review(tx, reader)
        if reader.grant_number != holding.grant:
            return
        which = {"product": holding.id, "unit": unit}
        if (reader.fetched_version or 0) < holding.version:
            tx.change(readers, **which, fetched_version=holding.version, fetched_at=time.time())
            log_event(tx, "fetched", holding.id, holding.version, unit)
        if holding.acknowledged_by and (reader.acknowledged_version or 0) < holding.version:
            tx.change(
                readers,
                **which,
                acknowledged_version=holding.version,
                acknowledged_at=time.time(),
                acknowledged_by=holding.acknowledged_by,
            )

    def _begin_grant(
        self, tx: Transaction, product: str, unit: str, number: int, roles: tuple[str, ...]
    ) -> Row:
        tx.remove(readers, product=product, unit=unit)
        tx.add(readers, product=product, unit=unit, grant_number=number, roles=roles, ended=False)
        return tx.find(readers, product=product, unit=unit)[0]

    def _review_units(self, tx: Transaction, units: Iterable[str]) -> None:
        for unit in units:
            for reader in tx.find(readers, unit=unit):
                self._review(tx, reader)

    def _review(self, tx: Transaction, reader: Row) -> None:
        unit = self._core.roster.stored_reader(tx, reader.unit)
        grant = self.grant(tx.get(products, id=reader.product), unit)
        ends = not reader.ended and (grant is None or not grant.covers(Grant(tuple(reader.roles))))
        if ends:
            tx.change(readers, product=reader.product, unit=reader.unit, ended=True)
            withdrawal = Withdrawal(reader.product, reader.grant_number)
            self._core.outbox.send(tx, reader.unit, withdrawal, urgent=True)
            tx.on_commit(self.narrowed.fire)
        # The catalogue may never see that access had ended, and would then send no notice.
        topic = f"renewal {reader.product}"
        if (ends or reader.ended) and grant is not None and not backlog(tx, reader.unit, topic):
            self._core.outbox.send(tx, reader.unit, Renewal(reader.product), topic=topic)

    def _on_withdrawal_confirmed(self, tx: Transaction, unit: str, withdrawal: Withdrawal) -> None:
        ended = sa.update(readers).filter_by(
            product=withdrawal.id, unit=unit, grant_number=withdrawal.grant, withdrawn_at=None
        )
        tx.run(ended.values(withdrawn_at=time.time()))


def log_event(
    tx: Transaction,
    event: LogEvent,
    product: str,
    version: int | None,
    unit: str,
    account: str | None = None,
) -> None:
    entry = {
        "event": event,
        "product": product,
        "version": version,
        "unit": unit,
        "account": account,
    }
    latest = sa.select(fetch_log).filter_by(product=product, unit=unit)
    last = tx.row(latest.order_by(fetch_log.c.number.desc()).limit(1))
    # A unit that retries on a bad link must not flood the log.
    is_repeat = last is not None and all(getattr(last, name) == entry[name] for name in entry)
    if last is None or not is_repeat or abs(time.time() - last.at) > 60:
        tx.add(fetch_log, at=time.time(), **entry)
        forget_outlived(tx, fetch_log)
