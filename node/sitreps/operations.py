"""What the node's people can do with situation reports. Both APIs and the console call this."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Sequence
from datetime import UTC, datetime

from msgspec.structs import replace

from talaia.acl.cards import checked_text
from talaia.acl.manifests import product_id
from talaia.acl.rules import checked_rules
from talaia.formats import edxl
from talaia.formats.edxl.values import clipped
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.core import Core
from talaia.node.sitreps.archive import Archive, has_expired
from talaia.node.sitreps.audience import audience, audience_warnings
from talaia.node.sitreps.documents import Document, packed, read_document
from talaia.node.sitreps.envelopes import Heading, addressed_to, enclose
from talaia.node.sitreps.exchange import Copy, Exchange
from talaia.node.sitreps.scenarios import scenario_of
from talaia.node.sitreps.tables import documents, reports
from talaia.node.sitreps.targets import targets_of
from talaia.node.workgroups.operations import Operations as Workgroups
from talaia.wire.api import sitreps as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Conflict, Forbidden
from talaia.wire.tables import read_state, write_state

_LAST_MESSAGE = "last_sitrep_second"
_MAX_ID_CHARS = 200


class Operations:
    """Callers check an account's role. Whether it may see a report is checked here."""

    def __init__(
        self,
        core: Core,
        language: str,
        archive: Archive,
        exchange: Exchange,
        gazetteer: Gazetteer,
        workgroups: Workgroups,
    ) -> None:
        self._core = core
        self._database = core.database
        self._unit = core.identity.unit
        self._language = language
        self._archive = archive
        self._exchange = exchange
        self._gazetteer = gazetteer
        self._workgroups = workgroups

    async def all(self, account: Account, incident: str | None = None) -> list[api.Report]:
        return await self._database.read(lambda tx: self._archive.all(tx, account, incident))

    async def open(self, report: str, account: Account) -> tuple[api.Report, bytes]:
        """A report and its document. The sender is told, if it was meant for this account."""

        def read(tx: Transaction) -> tuple[api.Report, bytes]:
            row = self._archive.require(tx, report, account)
            self._archive.note_opening(tx, row, account)
            return self._archive.show(tx, row, account), self._archive.content(tx, row)

        return await self._database.write(read)

    async def create(self, draft: api.Draft, account: Account) -> api.Report:
        draft = replace(draft, roles=_checked_roles(draft.roles), to=checked_rules(draft.to))
        source, incident = await self._source(draft, account)
        if draft.incident is not None:
            incident = checked_text(draft.incident, "An incident's ID")
        targets = await targets_of(draft.target, self._gazetteer)
        heading = await self._database.write(lambda tx: self._next_heading(tx, incident))
        document = await self._read(
            await asyncio.to_thread(enclose, source, draft, heading, targets)
        )
        known = self._core.roster.readers()
        document.about.warnings += targets.warnings
        document.about.warnings += audience_warnings(self._unit, draft.to, draft.roles, known)
        ready = await self._ready(document.content, draft.to, draft.roles) if draft.send else None

        def store(tx: Transaction) -> api.Report:
            row = self._archive.add(
                tx,
                heading.id,
                document,
                unit=self._unit,
                incident=heading.incident,
                message=heading.message,
                state="stored",
                account=account.name,
                roles=draft.roles,
                rules=draft.to,
            )
            return self._archive.show(tx, self._send(tx, row, *ready) if ready else row, account)

        return await self._database.write(store)

    async def dispatch(self, report: str, account: Account) -> api.Report:
        """The rules are applied now. A repeat sends nothing, so a lost answer does no harm."""
        shown, content = await self.open(report, account)
        if shown.state == "sent":
            return shown
        if shown.state != "stored":
            raise Conflict(f"That report was {shown.state}. Make a new one from it to send it.")
        if has_expired(shown.expires):
            raise BadRequest(f"That report expired at {shown.expires}. Make a new one.")
        ready = await self._ready(content, shown.to, shown.roles)

        def send(tx: Transaction) -> api.Report:
            row = self._archive.require(tx, report, account)
            sent = self._send(tx, row, *ready) if row.state == "stored" else row
            return self._archive.show(tx, sent, account)

        return await self._database.write(send)

    async def remove(self, report: str, account: Account) -> None:
        """One that this unit has sent is withdrawn from everyone. Any other is deleted here."""

        def remove(tx: Transaction) -> None:
            row = self._archive.require(tx, report, account)
            if row.state == "sent":
                tx.change(reports, number=row.number, state="withdrawn")
                self._archive.take_down(tx, report)
                self._exchange.withdraw(tx, report)
            elif row.state == "received":
                self._exchange.discard(tx, report)
            elif row.state != "withdrawn":
                self._archive.delete(tx, report)

        await self._database.write(remove)

    async def distribution(self, report: str, account: Account) -> list[api.ReportRecipient]:
        def read(tx: Transaction) -> list[api.ReportRecipient]:
            row = self._archive.require(tx, report, account)
            if row.unit != self._unit:
                raise Forbidden(f"Only {row.unit} sees who has read its report.")
            return self._exchange.distribution(tx, row)

        return await self._database.read(read)

    async def take_in(self, content: bytes, roles: Sequence[str], account: Account) -> api.Report:
        """Import an envelope or a bare SitRep. The same file again replaces itself."""
        document = await self._read(content)
        envelope, read = document.envelope, document.report
        # Under this unit's prefix, so no other unit can withdraw it, whoever it claims to be from.
        report = product_id(self._unit, hashlib.sha256(content).hexdigest())
        incidents = (*(envelope.incident_ids if envelope else ()), *read.incident_ids, report)
        named = (
            [role for one in envelope.recipient_roles for role in one.values] if envelope else []
        )
        if envelope and envelope.kind == "Cancel":
            document.about.warnings.append("the envelope cancels this report")
            named = []
        chosen = _checked_roles(roles) or [clipped(role, _MAX_ID_CHARS) for role in named]

        def store(tx: Transaction) -> api.Report:
            self._archive.delete(tx, report)
            row = self._archive.add(
                tx,
                report,
                document,
                unit=self._unit,
                incident=clipped(incidents[0], _MAX_ID_CHARS),
                message=clipped(read.message_id, _MAX_ID_CHARS) or report,
                state="imported",
                account=account.name,
                roles=chosen,
                rules=[],
            )
            self._archive.post(tx, row)
            return self._archive.show(tx, row, account)

        return await self._database.write(store)

    async def _source(
        self, draft: api.Draft, account: Account
    ) -> tuple[edxl.Scenario | bytes, str | None]:
        """What the report is made from, and the incident that it belongs to unless told."""
        match draft.workgroup, draft.report, draft.document:
            case str(workgroup), None, None:
                group = await self._workgroups.show(workgroup)
                return scenario_of(group), group.id
            case None, str(report), None:
                shown, content = await self.open(report, account)
                return content, shown.incident
            case None, None, bytes(content):
                return content, None
        raise BadRequest("Make the report from one thing: a workgroup, a report or a document.")

    def _next_heading(self, tx: Transaction, incident: str | None) -> Heading:
        """A message's ID is its time. Those of one second take the seconds that follow."""
        now = datetime.now(UTC)
        second = max(int(now.timestamp()), read_state(tx, _LAST_MESSAGE, 0) + 1)
        write_state(tx, _LAST_MESSAGE, second)
        message = f"INC{datetime.fromtimestamp(second, UTC):%Y%m%d%H%M%S}"
        incident = incident or message
        ours = (reports.c.unit == self._unit, reports.c.state != "imported")
        number = 1 + tx.count(reports, reports.c.incident == incident, *ours)
        report = product_id(self._unit, secrets.token_hex(16))
        return Heading(report, self._unit, incident, message, number, self._language, now)

    async def _read(self, content: bytes) -> Document:
        vocabulary = self._core.lexicon.vocabulary
        return await asyncio.to_thread(read_document, content, self._language, vocabulary)

    async def _ready(
        self, content: bytes, rules: Sequence[str], roles: Sequence[str]
    ) -> tuple[bytes, list[Copy]]:
        """The envelope with this moment as its time of sending, and each unit's copy of it."""
        units = audience(self._unit, rules, roles, self._core.roster.readers())

        def write() -> tuple[bytes, list[Copy]]:
            envelope = replace(edxl.read_distribution(content), sent=datetime.now(UTC))
            copies = [
                Copy(unit, theirs, packed(addressed_to(envelope, unit, theirs)))
                for unit, theirs in units.items()
            ]
            return edxl.write_distribution(envelope), copies

        return await asyncio.to_thread(write)

    def _send(self, tx: Transaction, row: Row, envelope: bytes, copies: list[Copy]) -> Row:
        tx.change(reports, number=row.number, state="sent", at=time.time())
        tx.change(documents, id=row.id, content=envelope)
        sent = tx.find(reports, id=row.id)[0]
        self._archive.post(tx, sent)
        self._exchange.send(tx, sent, copies)
        return sent


def _checked_roles(roles: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(checked_text(role, "A role") for role in roles))
