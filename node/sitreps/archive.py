"""The reports that a node holds: who may see each, and its place in the field feed."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from talaia.naming import fold
from talaia.node.alerts.field import Field
from talaia.node.sitreps.documents import Document
from talaia.node.sitreps.tables import documents, reports
from talaia.wire.accounts import holds_any
from talaia.wire.api import sitreps as api
from talaia.wire.api.accounts import Account
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound


class Archive:
    def __init__(self, unit: str, field: Field) -> None:
        self._unit = unit
        self._field = field

    def add(self, tx: Transaction, report: str, document: Document, **columns: object) -> Row:
        about = msgspec.to_builtins(document.about)
        tx.add(reports, id=report, at=time.time(), about=about, **columns)
        tx.add(documents, id=report, content=document.content)
        return tx.find(reports, id=report)[0]

    def post(self, tx: Transaction, row: Row) -> None:
        """Put the report's essentials before the field users of its roles."""
        if self._is_for_the_field(row):
            about = row.about
            whence = {"unit": row.unit, "sender": about["sender"], "incident": row.incident}
            terms = {key: about[key] for key in ("area", "bbox", "expires", "confidentiality")}
            essentials = about["essentials"] | whence | terms
            self._field.post(tx, "sitrep", row.id, _folded(row.roles), essentials)

    def take_down(self, tx: Transaction, report: str) -> None:
        self._field.remove(tx, "sitrep", report)

    def delete(self, tx: Transaction, report: str) -> None:
        self.take_down(tx, report)
        tx.remove(reports, id=report)
        tx.remove(documents, id=report)

    def all(self, tx: Transaction, account: Account, incident: str | None) -> list[api.Report]:
        query = sa.select(reports).order_by(reports.c.number.desc())
        rows = tx.rows(query if incident is None else query.filter_by(incident=incident))
        return [self.show(tx, row, account) for row in rows if self._may_see(row, account)]

    def require(self, tx: Transaction, report: str, account: Account) -> Row:
        row = tx.get(reports, id=report)
        if row is None or not self._may_see(row, account):
            raise NotFound(f"There is no situation report {report!r}. See `talaia sitrep list`.")
        return row

    def content(self, tx: Transaction, row: Row) -> bytes:
        return bytes(tx.find(documents, id=row.id)[0].content)

    def note_opening(self, tx: Transaction, row: Row, account: Account) -> None:
        is_author = row.unit == self._unit and row.account == account.name
        if self._reaches(row, account) and not is_author:
            self._field.record(tx, "sitrep", row.id, account, "opened")

    def show(self, tx: Transaction, row: Row, account: Account) -> api.Report:
        about = msgspec.convert(row.about, api.About)
        return api.Report(
            **msgspec.structs.asdict(about),
            id=row.id,
            unit=row.unit,
            incident=row.incident,
            message=row.message,
            state=row.state,
            at=timestamp(row.at),
            account=row.account,
            roles=row.roles,
            to=row.rules,
            expired=has_expired(about.expires),
            seen=self._field.seen_by(tx, "sitrep", row.id, account),
        )

    def _may_see(self, row: Row, account: Account) -> bool:
        return self._manages(row, account) or self._reaches(row, account)

    def _manages(self, row: Row, account: Account) -> bool:
        return row.unit == self._unit and account.has_role("operator")

    def _reaches(self, row: Row, account: Account) -> bool:
        return self._is_for_the_field(row) and holds_any(account, _folded(row.roles))

    def _is_for_the_field(self, row: Row) -> bool:
        # Nobody has chosen the readers of an import that names no role.
        return row.state in ("sent", "received") or (row.state == "imported" and bool(row.roles))


def has_expired(expires: str | None) -> bool:
    return expires is not None and datetime.fromisoformat(expires) <= datetime.now(UTC)


def _folded(roles: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(fold, roles))
