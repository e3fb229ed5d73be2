"""The channel to other units: alerts as urgent messages, and receipts the other way."""

import time

import sqlalchemy as sa

from talaia.formats import cap
from talaia.node.alerts.channels import UNITS
from talaia.node.alerts.errors import as_bad_request
from talaia.node.alerts.field import Field
from talaia.node.alerts.ledger import Ledger, Source, document
from talaia.node.alerts.renditions import packed, unpacked
from talaia.node.alerts.tables import alerts, deliveries, receipts
from talaia.node.core import Core
from talaia.node.delivery.tables import outbox
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts_field import Seen
from talaia.wire.database import Transaction
from talaia.wire.errors import TooMany
from talaia.wire.protocol.alerts import Alerted, AlertProof, AlertSeen

MAX_RECEIPTS_PER_UNIT = 10_000


class Exchange:
    def __init__(self, core: Core, ledger: Ledger, field: Field) -> None:
        self._outbox = core.outbox
        self._identity = core.identity
        self._ledger = ledger
        core.inbox.handle(Alerted, self._on_alert)
        core.inbox.handle(AlertSeen, self._on_receipt)
        core.outbox.when_delivered(Alerted, self._on_delivered)
        field.when_seen("alert", self._on_seen_here)

    def send(self, tx: Transaction, id: str) -> None:
        """Each unit gets the same bytes, and of the rest only the roles that apply to it."""
        rows = tx.find(deliveries, alert=id, channel=UNITS, state="queued")
        xml = (document(tx, id) or b"") if rows else b""
        data = packed(xml)
        for row in rows:
            proof = self._identity.key.sign(AlertProof.of(id, row.target, row.roles, xml))
            message = Alerted(id, data, tuple(row.roles), proof)
            self._outbox.send(tx, row.target, message, urgent=True, topic=topic_of(id))

    def retry_refused(self, tx: Transaction, id: str) -> None:
        for message in tx.find(outbox, state="parked", topic=topic_of(id)):
            self._outbox.retry(tx, message.id)

    def _on_alert(self, tx: Transaction, sender: str, message: Alerted) -> None:
        with as_bad_request("The alert cannot be read: "):
            reading = cap.read_alert(unpacked(message.cap))
        row, is_new = self._ledger.receive(tx, Source("unit", sender), reading, message.roles)
        if is_new:
            tx.change(alerts, number=row.number, remote_id=message.id, proof=message.proof)
            self._ledger.post_to_field(tx, row.id, message.roles)

    def _on_delivered(self, tx: Transaction, recipient: str, message: Alerted) -> None:
        self._note_arrival(tx, message.id, recipient)

    def _on_seen_here(self, tx: Transaction, id: str, account: Account, state: Seen) -> None:
        row = tx.get(alerts, id=id, origin="unit")
        if row is not None:
            receipt = AlertSeen(row.remote_id, account.name, state)
            self._outbox.send(tx, row.source, receipt, urgent=state == "acknowledged")
        tx.on_commit(self._ledger.changed.fire)

    def _on_receipt(self, tx: Transaction, sender: str, seen: AlertSeen) -> None:
        # After a restore, receipts come for alerts that we no longer know. Refusing them would
        # only park them at a unit that has done nothing wrong.
        if tx.get(deliveries, alert=seen.id, channel=UNITS, target=sender) is None:
            return
        from_unit = (receipts.c.alert == seen.id, receipts.c.unit == sender)
        if tx.count(receipts, *from_unit) >= MAX_RECEIPTS_PER_UNIT:
            raise TooMany(f"An alert takes at most {MAX_RECEIPTS_PER_UNIT:,} receipts of a unit.")
        key = {"alert": seen.id, "unit": sender, "account": seen.account}
        if tx.get(receipts, **key, state="acknowledged") is None:
            tx.put(receipts, **key, state=seen.state, at=time.time())
        self._note_arrival(tx, seen.id, sender)

    def _note_arrival(self, tx: Transaction, id: str, unit: str) -> None:
        row = sa.update(deliveries).filter_by(alert=id, channel=UNITS, target=unit, state="queued")
        tx.run(row.values(state="delivered", settled_at=time.time()))
        tx.on_commit(self._ledger.changed.fire)


def topic_of(id: str) -> str:
    return f"alert {id}"
