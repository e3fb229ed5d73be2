"""After a restore from backup, getting back the alerts that this unit sent and has forgotten.

Each recipient keeps a proof that we signed for it, and hands it back with the alert. So no unit can
make us believe that we sent what we did not, or that we sent it to that unit.
"""

import contextlib
import time
from collections.abc import Callable

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from talaia.acl.encoding import short_hash
from talaia.acl.errors import Forged
from talaia.acl.keys import verify
from talaia.acl.rules import rule_for
from talaia.formats import cap
from talaia.node.alerts.channels import UNITS
from talaia.node.alerts.errors import as_bad_request
from talaia.node.alerts.field import Field
from talaia.node.alerts.items import Routing
from talaia.node.alerts.ledger import OPERATORS, Ledger, document, facts_of
from talaia.node.alerts.planning import UNDISCLOSED
from talaia.node.alerts.renditions import packed, unpacked
from talaia.node.alerts.tables import alerts, deliveries, drafts, receipts
from talaia.node.core import Core
from talaia.node.delivery.outbox import backlog
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Forbidden, TooLarge
from talaia.wire.protocol.alerts import (
    MAX_RECALLED,
    MAX_RETURNED_RECEIPTS,
    AlertProof,
    AlertRecall,
    AlertReturned,
)

# The account that wrote an alert never left the node, so it is lost with the rest.
UNKNOWN_ACCOUNT = "unknown"
_TOPIC = "returned alerts"


class Returning:
    def __init__(self, core: Core, ledger: Ledger, field: Field) -> None:
        # Called with an alert, a recipient of it that we had forgotten, and the rules for that.
        self.hooks: list[Callable[[Transaction, Row, str, list[str]], None]] = []
        self._core = core
        self._ledger = ledger
        self._field = field
        core.inbox.handle(AlertRecall, self._on_recall)
        core.inbox.handle(AlertReturned, self._on_returned)

    def recall(self, tx: Transaction) -> None:
        sent = sa.select(alerts.c.identifier).join(deliveries, deliveries.c.alert == alerts.c.id)
        newest = sent.order_by(alerts.c.number.desc()).limit(MAX_RECALLED)
        for unit in self._core.peers.units():
            rows = tx.rows(newest.where(deliveries.c.channel == UNITS, deliveries.c.target == unit))
            self._core.outbox.send(tx, unit, AlertRecall([row.identifier for row in rows]))

    def _on_recall(self, tx: Transaction, sender: str, recall: AlertRecall) -> None:
        # However often a unit asks, what waits for it stays bounded.
        if backlog(tx, sender, _TOPIC) > MAX_RECALLED:
            return
        theirs = sa.select(alerts.c.id, alerts.c.identifier, alerts.c.roles, alerts.c.proof)
        theirs = theirs.filter_by(origin="unit", source=sender).order_by(alerts.c.number.desc())
        known = set(recall.known)
        # Newest first, so that an alert which has ended does not seem in force for a while.
        for row in tx.rows(theirs.limit(MAX_RECALLED)):
            if row.proof and row.identifier not in known:
                given = self._field.receipts(tx, "alert", row.id)
                given.sort(key=lambda each: each.state != "acknowledged")
                seen = {each.account: each.state for each in given[:MAX_RETURNED_RECEIPTS]}
                data = packed(document(tx, row.id) or b"")
                with contextlib.suppress(TooLarge):
                    returned = AlertReturned(data, row.proof, tuple(row.roles), seen)
                    self._core.outbox.send(tx, sender, returned, topic=_TOPIC)

    def _on_returned(self, tx: Transaction, unit: str, returned: AlertReturned) -> None:
        try:
            # Not a former key, which may have been stolen.
            proof = verify(returned.proof, AlertProof, self._core.identity.key.public)
        except Forged as error:
            raise Forbidden("This unit did not sign that alert.") from error
        with as_bad_request("The alert cannot be read: "):
            data = unpacked(returned.cap)
            if proof != AlertProof.of(proof.id, unit, returned.roles, data):
                raise Forbidden("This unit did not send you that alert.")
            alert = cap.read_alert(data).alert
        row = tx.get(alerts, origin="own", stage="sent", identifier=alert.identifier)
        row = row or self._store(tx, proof.id, alert, data)
        now, key = time.time(), {"alert": row.id, "channel": UNITS, "target": unit}
        if tx.get(deliveries, **key):
            return
        arrived = {"state": "delivered", "detail": "", "attempts": 0, "queued_at": row.sent_at}
        tx.add(deliveries, **key, format="cap", roles=returned.roles, **arrived)
        for account, state in returned.seen.items():
            tx.put(receipts, alert=row.id, unit=unit, account=account, state=state, at=now)
        rules = [rule_for(unit, role) for role in returned.roles] or [rule_for(unit)]
        routing = tx.find(drafts, alert=row.id)[0].routing
        tx.change(drafts, alert=row.id, routing=routing | {"to": [*routing["to"], *rules]})
        for hook in self.hooks:
            hook(tx, row, unit, rules)
        tx.on_commit(self._ledger.changed.fire)

    def _store(self, tx: Transaction, id: str, alert: cap.Alert, data: bytes) -> Row:
        if tx.get(alerts, id=id):
            # The backup holds it as a draft, which may have been changed or sent since.
            id = short_hash("talaia/returned-alert/v1", alert.identifier, length=20)
        tx.add(
            alerts,
            id=id,
            origin="own",
            source=self._core.identity.unit,
            incident=next(iter(cap.split_list(alert.incidents)), ""),
            message=id,
            stage="sent",
            roles=() if alert.scope == "Public" else OPERATORS,
            stored_at=min(time.time(), cap.sent_at(alert).timestamp()),
            warnings=["A recipient gave it back after a restore. Its other channels are unknown."],
            **facts_of(alert),
        )
        addresses = None if alert.addresses == UNDISCLOSED else alert.addresses
        draft = replace(cap.draft_of(alert), identifier=alert.identifier, addresses=addresses)
        tx.add(
            drafts,
            alert=id,
            routing=msgspec.to_builtins(Routing()),
            revision=1,
            seen={},
            content=msgspec.json.encode(draft),
            **dict.fromkeys(("author", "submitted_by", "approved_by"), UNKNOWN_ACCOUNT),
        )
        self._ledger.put_in_force(tx, id, alert, {"cap": data})
        return tx.find(alerts, id=id)[0]
