"""How far one of our alerts has got with each of its recipients."""

from collections.abc import Sequence

import sqlalchemy as sa

from talaia.node.alerts.audience import Recipient
from talaia.node.alerts.channels import FIELD, UNITS
from talaia.node.alerts.drafting import own
from talaia.node.alerts.exchange import topic_of
from talaia.node.alerts.field import Field
from talaia.node.alerts.tables import deliveries, receipts
from talaia.node.alerts.views import recipient_name
from talaia.node.delivery.tables import outbox
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts import AlertDelivery
from talaia.wire.api.alerts_field import Receipt
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Row, Transaction


class Tracking:
    def __init__(self, database: Database, field: Field) -> None:
        self._database = database
        self._field = field

    async def deliveries(self, account: Account, id: str) -> list[AlertDelivery]:
        return await self._database.read(lambda tx: self.of(tx, own(tx, id, account)[0].id))

    def of(self, tx: Transaction, id: str) -> list[AlertDelivery]:
        rows = sorted(tx.find(deliveries, alert=id), key=lambda d: (d.channel, d.target))
        return [self._delivery(tx, each) for each in rows]

    def _delivery(self, tx: Transaction, row: Row) -> AlertDelivery:
        recipient = Recipient(row.channel, row.target, roles=tuple(row.roles))
        shown = AlertDelivery(
            channel=row.channel,
            recipient=row.target or recipient_name(recipient),
            state=row.state,
            detail=row.detail,
            attempts=row.attempts,
            at=timestamp(row.settled_at or row.queued_at),
        )
        if row.channel == FIELD:
            _add_receipts(shown, self._field.receipts(tx, "alert", row.alert))
        elif row.channel == UNITS and row.state == "queued":
            _explain_wait(tx, shown, row)
        elif row.channel == UNITS:
            found = tx.find(receipts, alert=row.alert, unit=row.target)
            _add_receipts(shown, [Receipt(r.account, r.state, timestamp(r.at)) for r in found])
        return shown


def _add_receipts(shown: AlertDelivery, given: Sequence[Receipt]) -> None:
    shown.opened_by = sorted(each.account for each in given)
    shown.acknowledged_by = sorted(each.account for each in given if each.state == "acknowledged")
    if given:
        shown.state = "acknowledged" if shown.acknowledged_by else "opened"
        shown.at = min(each.at for each in given if each.state == shown.state)


def _explain_wait(tx: Transaction, shown: AlertDelivery, row: Row) -> None:
    """Between units it is the outbox that retries, so it has the reason."""
    messages = sa.select(outbox.c.state, outbox.c.refusal, outbox.c.mailed_at).where(
        outbox.c.state.in_(("queued", "parked")),
        outbox.c.recipient == row.target,
        outbox.c.topic == topic_of(row.alert),
    )
    message = tx.row(messages.order_by(outbox.c.number.desc()))
    if message is None:
        shown.state, shown.detail = "failed", "It was refused, and then discarded from the outbox."
    elif message.state == "parked":
        shown.state, shown.detail = "failed", f"Refused: {message.refusal}"
    elif message.mailed_at is not None:
        shown.detail = "In the catalogue's mailbox; no receipt has come yet."
