"""Listing, showing, importing and acknowledging alerts, each within the account's roles."""

import asyncio
import time
from collections.abc import Iterator
from itertools import islice

import sqlalchemy as sa

from talaia.formats import cap
from talaia.node.alerts import views
from talaia.node.alerts.drafting import require_operator
from talaia.node.alerts.errors import as_bad_request
from talaia.node.alerts.field import Field
from talaia.node.alerts.items import items_of
from talaia.node.alerts.ledger import (
    OPERATORS,
    Ledger,
    Source,
    alert_of,
    document,
    find,
    may_see,
    state_of,
)
from talaia.node.alerts.planning import Planner, content_of, recipients_of
from talaia.node.alerts.renditions import Renderer
from talaia.node.alerts.tables import alerts, drafts
from talaia.wire.api import alerts as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts_field import Seen
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import Conflict, Forbidden, NotFound


class Reading:
    def __init__(
        self,
        database: Database,
        ledger: Ledger,
        planner: Planner,
        renderer: Renderer,
        field: Field,
        language: str,
    ) -> None:
        self._database = database
        self._ledger = ledger
        self._planner = planner
        self._renderer = renderer
        self._field = field
        self._language = language

    async def all(self, account: Account, query: api.AlertQuery) -> list[api.AlertSummary]:
        """Newest first."""
        select = sa.select(alerts).order_by(alerts.c.sent_at.desc(), alerts.c.number.desc())
        if query.origin:
            select = select.where(alerts.c.origin.in_(query.origin))
        if query.incident is not None:
            select = select.filter_by(incident=query.incident)

        def read(tx: Transaction) -> list[api.AlertSummary]:
            now = time.time()
            with tx.run(select) as rows:
                wanted: Iterator[Row] = (
                    row
                    for row in rows
                    if may_see(account, row) and state_of(row, now) in (query.state or api.STATES)
                )
                chosen = list(islice(wanted, query.limit))
            return [self._summary(tx, row, account, query.language) for row in chosen]

        return await self._database.read(read)

    async def show(self, account: Account, id: str, language: str | None = None) -> api.Alert:
        """An unsent alert is shown as it would go out now."""
        return await self._database.read(lambda tx: self._detail(tx, id, account, language))

    async def review(self, account: Account, id: str, language: str | None = None) -> api.Alert:
        """As `show`, and an approver's next dispatch then confirms the revision that was shown."""
        shown = await self.show(account, id, language)
        if shown.work and shown.sent is None and account.has_role("approver"):
            revision = shown.work.revision

            def note(tx: Transaction) -> None:
                if work := tx.get(drafts, alert=shown.id):
                    tx.change(drafts, alert=shown.id, seen=work.seen | {account.name: revision})

            await self._database.write(note)
        return shown

    async def document(self, account: Account, id: str, format: api.Format = "cap") -> bytes:
        """The bytes that were sent or received, or the alert in another format."""

        def read(tx: Transaction) -> bytes:
            row = find(tx, id, account)
            if stored := document(tx, row.id, format):
                return stored
            if format == "signed":
                # Signing now would vouch for a draft, or for somebody else's alert.
                raise NotFound(f"This node has not signed the alert {row.id}.")
            alert = self._alert(tx, row)
            with as_bad_request(f"It cannot be written as {format}: "):
                return self._renderer.render(alert, cap.write_preview(alert), format)[0]

        return await self._database.read(read)

    async def file(self, account: Account, id: str, number: str) -> tuple[cap.Resource, bytes]:
        return await self._database.read(
            lambda tx: views.file_of(self._alert(tx, find(tx, id, account)), number)
        )

    async def mark(self, account: Account, id: str, state: Seen) -> str:
        """Record that the account has opened or acknowledged it. A sending unit is told."""
        if state == "acknowledged" and not account.has_role("responder"):
            raise Forbidden(f"This needs the role responder; {account.name} is a {account.role}.")

        def record(tx: Transaction) -> str:
            row = find(tx, id, account)
            if row.stage != "sent":
                raise Conflict(f"The alert {row.id} has not been sent.")
            self._field.record(tx, "alert", row.id, account, state)
            return str(row.id)

        return await self._database.write(record)

    async def import_file(
        self, account: Account, data: bytes, *, field: bool = False
    ) -> list[api.AlertSummary]:
        """Every alert in a file, or none. One that is not public is for operators alone."""
        require_operator(account)
        with as_bad_request("The file cannot be imported: "):
            readings = await asyncio.to_thread(cap.read_alerts, data)

        def store(tx: Transaction) -> list[api.AlertSummary]:
            ids = [take_in(tx, self._ledger, Source("import"), each, field) for each in readings]
            shown = [self._summary(tx, tx.find(alerts, id=id)[0], account, None) for id in ids]
            for summary, reading in zip(shown, readings, strict=True):
                if document(tx, summary.id) != reading.data:
                    kept = "It was imported before in another form, which stays."
                    summary.warnings = [*reading.warnings, kept]
            return shown

        return await self._database.write(store)

    def _alert(self, tx: Transaction, row: Row) -> cap.Alert:
        if row.stage == "sent":
            return alert_of(tx, row)
        return self._planner.preview(tx, content_of(tx.find(drafts, alert=row.id)[0]))

    def _summary(
        self, tx: Transaction, row: Row, account: Account, language: str | None
    ) -> api.AlertSummary:
        seen = self._field.seen_by(tx, "alert", row.id, account)
        summary = views.summary(row, language or self._language, seen)
        if row.origin == "own" and not account.has_role("operator"):
            # They may name recipients.
            summary.warnings = []
        return summary

    def _detail(
        self, tx: Transaction, id: str, account: Account, language: str | None
    ) -> api.Alert:
        row = find(tx, id, account)
        head, language = self._summary(tx, row, account, language), language or self._language
        work = tx.get(drafts, alert=row.id) if account.has_role("operator") else None
        if work is None:
            return views.detail(head, self._alert(tx, row), language, None)
        content = content_of(work)
        plan = None if row.stage == "sent" else self._planner.plan(tx, content)
        if plan:
            head.warnings = plan.warnings
        shown = api.AlertWork(
            revision=work.revision,
            items=items_of(content),
            missing=plan.missing if plan else [],
            problems=list(map(str, plan.problems)) if plan else [],
            reach=views.reach(plan.recipients if plan else recipients_of(tx, row.id)),
            author=work.author,
            submitted_by=work.submitted_by,
            approved_by=work.approved_by,
            rejection=work.rejection,
        )
        return views.detail(head, plan.alert if plan else alert_of(tx, row), language, shown)


def take_in(
    tx: Transaction, ledger: Ledger, source: Source, reading: cap.Reading, to_field: bool
) -> str:
    """Store an alert from outside the federation, whose addresses mean nothing here."""
    roles = () if reading.alert.scope == "Public" else OPERATORS
    row, is_new = ledger.receive(tx, source, reading, roles)
    if to_field and is_new:
        ledger.post_to_field(tx, row.id, roles)
    return str(row.id)
