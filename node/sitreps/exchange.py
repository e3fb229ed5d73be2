"""Reports between units: sending, receiving, withdrawing, and word of who has read them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from talaia.acl.manifests import belongs_to
from talaia.node.alerts.field import Field
from talaia.node.core import Core
from talaia.node.delivery.tables import outbox
from talaia.node.sitreps.archive import Archive
from talaia.node.sitreps.documents import read_document, unpacked
from talaia.node.sitreps.tables import readers, recipients, removals, reports
from talaia.wire.api import alerts_field
from talaia.wire.api import sitreps as api
from talaia.wire.api.accounts import Account
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Forbidden, NotFound, TooMany
from talaia.wire.protocol.sitreps import Reported, Seen, Withdrawn
from talaia.wire.retention import forget_outlived

MAX_READERS_PER_UNIT = 10_000


@dataclass(frozen=True)
class Copy:
    """One unit's envelope, packed."""

    unit: str
    roles: tuple[str, ...]
    envelope: bytes


class Exchange:
    def __init__(self, core: Core, language: str, archive: Archive, field: Field) -> None:
        self._core = core
        self._unit = core.identity.unit
        self._language = language
        self._archive = archive
        self._field = field
        core.inbox.handle(Reported, self._on_reported)
        core.inbox.handle(Withdrawn, self._on_withdrawn)
        core.inbox.handle(Seen, self._on_seen)
        core.outbox.when_delivered(Reported, self._on_delivered)
        field.when_seen("sitrep", self._tell_sender)

    def send(self, tx: Transaction, row: Row, copies: Sequence[Copy]) -> None:
        """Never as urgent: a report may be large, and must not hold up an alert."""
        for copy in copies:
            sent = Reported(
                row.id, row.incident, row.message, row.account, copy.roles, copy.envelope
            )
            message = self._core.outbox.send(tx, copy.unit, sent)
            facts = {"roles": copy.roles, "message": message, "received": False}
            tx.add(recipients, report=row.id, unit=copy.unit, **facts)

    def withdraw(self, tx: Transaction, report: str) -> None:
        for recipient in tx.find(recipients, report=report):
            self._core.outbox.send(tx, recipient.unit, Withdrawn(report), urgent=True)

    def discard(self, tx: Transaction, report: str) -> None:
        """Delete another unit's report for good."""
        self._archive.delete(tx, report)
        tx.put(removals, id=report, at=time.time())
        forget_outlived(tx, removals)

    def distribution(self, tx: Transaction, row: Row) -> list[api.ReportRecipient]:
        """This unit first, then the others by name."""
        if row.state == "stored":
            return []
        own = [
            api.Reader(receipt.account, receipt.state, receipt.at)
            for receipt in self._field.receipts(tx, "sitrep", row.id)
        ]
        state = _progress(own, "received")
        found = [api.ReportRecipient(unit=self._unit, roles=row.roles, state=state, readers=own)]
        for other in sorted(tx.find(recipients, report=row.id), key=lambda other: other.unit):
            theirs = [
                api.Reader(reader.account, reader.state, reader.at)
                for reader in tx.find(readers, report=row.id, unit=other.unit)
            ]
            refusal = None if other.received else _refusal(tx, other.message)
            state = "received" if other.received else "refused" if refusal else "queued"
            found.append(
                api.ReportRecipient(
                    unit=other.unit,
                    roles=other.roles,
                    state=_progress(theirs, state),
                    refusal=refusal,
                    readers=theirs,
                )
            )
        return found

    def _on_reported(self, tx: Transaction, sender: str, reported: Reported) -> None:
        _require_own(reported.id, sender)
        if tx.get(removals, id=reported.id) or tx.get(reports, id=reported.id):
            return
        content, vocabulary = unpacked(reported.envelope), self._core.lexicon.vocabulary
        row = self._archive.add(
            tx,
            reported.id,
            read_document(content, self._language, vocabulary),
            unit=sender,
            incident=reported.incident,
            message=reported.message,
            state="received",
            account=reported.account,
            roles=reported.roles,
            rules=[],
        )
        self._archive.post(tx, row)

    def _on_withdrawn(self, tx: Transaction, sender: str, withdrawn: Withdrawn) -> None:
        _require_own(withdrawn.id, sender)
        self.discard(tx, withdrawn.id)

    def _on_delivered(self, tx: Transaction, recipient: str, reported: Reported) -> None:
        tx.change(recipients, report=reported.id, unit=recipient, received=True)

    def _tell_sender(
        self, tx: Transaction, report: str, account: Account, state: alerts_field.Seen
    ) -> None:
        if row := tx.get(reports, id=report, state="received"):
            self._core.outbox.send(tx, row.unit, Seen(report, account.name, state, timestamp()))

    def _on_seen(self, tx: Transaction, sender: str, seen: Seen) -> None:
        if tx.get(recipients, report=seen.id, unit=sender) is None:
            raise NotFound(f"{self._unit} has no record of sending {sender} that report.")
        known = tx.get(readers, report=seen.id, unit=sender, account=seen.account)
        theirs = (readers.c.report == seen.id, readers.c.unit == sender)
        if known is None and tx.count(readers, *theirs) >= MAX_READERS_PER_UNIT:
            raise TooMany(f"A unit names at most {MAX_READERS_PER_UNIT:,} readers of a report.")
        # Word of an opening may arrive after that of the acknowledgement.
        if known is None or known.state != "acknowledged":
            facts = {"state": seen.state, "at": seen.at}
            tx.put(readers, report=seen.id, unit=sender, account=seen.account, **facts)


def _require_own(report: str, sender: str) -> None:
    if not belongs_to(report, sender):
        raise Forbidden("A report's ID must be its sender's.")


def _refusal(tx: Transaction, message: str) -> str | None:
    found = sa.select(outbox.c.state, outbox.c.refusal).filter_by(id=message)
    if (row := tx.row(found)) is None:
        return "The message was refused, and has been discarded."
    return str(row.refusal) if row.state == "parked" else None


def _progress(read_by: Sequence[api.Reader], otherwise: api.Progress) -> api.Progress:
    if any(reader.state == "acknowledged" for reader in read_by):
        return "acknowledged"
    return "opened" if read_by else otherwise
