"""From incoming alerts to cases: one case for a mayday, its updates and its cancellation.

They are tied together by their references, in whatever order they arrive. As with alerts, only the
origin that brought a mayday can add to it, and a drill never touches a real case.
"""

import logging
from collections.abc import Sequence

import sqlalchemy as sa

from talaia.acl.encoding import short_hash
from talaia.formats import cap
from talaia.formats.ship.mayday import Mayday, mayday_of
from talaia.node.alerts.ledger import brief_of, headline_of
from talaia.node.alerts.tables import alerts, references
from talaia.node.triage.records import Heard, Record, Records, Said
from talaia.node.triage.ship_data import stated_in
from talaia.node.triage.tables import cases, messages
from talaia.wire.api.triage import Change, EntryKind
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction

MAX_REFERENCES = 100
_MAX_TEXT_CHARS = 500
_STATUSES = ("Actual", "Exercise", "Test")
_KINDS: dict[str, EntryKind] = {
    "alert": "mayday",
    "update": "update",
    "cancellation": "cancellation",
    "all_clear": "cancellation",
}
log = logging.getLogger("talaia")


class Maydays:
    def __init__(self, records: Records, language: str) -> None:
        self._records = records
        self._language = language

    def on_alert(self, tx: Transaction, row: Row, alert: cap.Alert) -> None:
        try:
            with tx.savepoint():
                due = [(row, alert)]
                while due:
                    row, alert = due.pop()
                    if self._take(tx, row, alert):
                        due += [(later, brief_of(later)) for later in _overtakers(tx, row)]
        except sa.exc.OperationalError:
            # The database's own trouble: the alert is not acknowledged, and comes again.
            raise
        except Exception:
            log.exception("Alert %s is stored, but triage could not take it in", row.id)

    def _take(self, tx: Transaction, row: Row, alert: cap.Alert) -> bool:
        """Whether the message belongs to a case, and has been put into it."""
        kind, mayday = _KINDS.get(row.kind), mayday_of(alert)
        if kind is None or row.status not in _STATUSES or (kind == "mayday" and mayday is None):
            return False
        own = _name(row, alert.sender, alert.identifier)
        cited = cap.parse_references(alert.references)[-MAX_REFERENCES:] if kind != "mayday" else []
        earlier = [_name(row, each.sender, each.identifier) for each in cited]
        awaited = tx.get(messages, name=own, alert=None)
        if tx.get(messages, name=own, alert=row.id):
            return False
        case = self._case_of(tx, row, mayday, awaited, earlier)
        if case is None:
            if mayday is None or kind == "cancellation":
                return False
            case = self._open(tx, row, mayday)
        case.has_mayday |= kind == "mayday"
        tx.put(messages, name=own, case_id=case.id, alert=row.id)
        for name in earlier:
            if tx.get(messages, name=name) is None:
                tx.add(messages, name=name, case_id=case.id)

        if row.roles and not (case.roles and set(case.roles) <= set(row.roles)):
            # Not everyone who sees the case may read this message.
            self._records.save(tx, case, kind, _origin(row), subject=row.id)
            return True
        heard = case.heard
        # References order two messages even when the ship's clock has been set back.
        is_newest = heard is None or (
            awaited is None and (heard.name in earlier or row.sent_at >= heard.sent_at)
        )
        if is_newest:
            caller = heard.caller if heard else _caller(row, mayday)
            case.heard = Heard(caller=caller, name=own, alert=row.id, sent_at=row.sent_at)
            case.cancelled = kind == "cancellation"
        changes = []
        if mayday is not None and kind != "cancellation":
            changes = _take_facts(case, mayday, row, alert, is_newest)
        text = self._words_of(alert, kind)
        self._records.save(tx, case, kind, _origin(row), text=text, subject=row.id, changes=changes)
        return True

    def _open(self, tx: Transaction, row: Row, mayday: Mayday) -> Record:
        title = "" if mayday.ship_name else _origin(row)
        case = self._records.new(tx, title, drill=row.status != "Actual")
        case.roles = tuple(row.roles)
        tx.on_commit(lambda: log.info("A mayday from %r has opened case %s", _origin(row), case.id))
        return case

    def _words_of(self, alert: cap.Alert, kind: EntryKind) -> str:
        info = cap.info_for(alert, self._language)
        # Why a mayday has ended is told in its description alone.
        why = alert.note or (info and info.description) if kind == "cancellation" else None
        return (why or headline_of(alert, info))[:_MAX_TEXT_CHARS]

    def _case_of(
        self,
        tx: Transaction,
        row: Row,
        mayday: Mayday | None,
        awaited: Row | None,
        earlier: list[str],
    ) -> Record | None:
        for known in (awaited, *(tx.get(messages, name=name) for name in reversed(earlier))):
            if known is not None:
                return self._records.get(tx, known.case_id)
        if mayday is None or not mayday.mmsi or row.kind not in ("alert", "update"):
            return None
        # Some issuers cite only the last message, and that one may still be on its way.
        caller = _caller(row, mayday)
        still_open = sa.select(cases.c.id, cases.c.record).filter_by(closed=False)
        for found in tx.rows(still_open.order_by(cases.c.number.desc())):
            if (found.record["heard"] or {}).get("caller") == caller:
                case = self._records.get(tx, found.id)
                if _continues(case, row):
                    return case
        return None


def _continues(case: Record, row: Row) -> bool:
    """Whether a message of the same ship fills a gap in the case, and is no new emergency."""
    is_older = case.heard is not None and row.sent_at < case.heard.sent_at
    if row.kind == "alert":
        return is_older and not case.has_mayday
    return is_older or not case.cancelled


def _take_facts(
    case: Record, mayday: Mayday, row: Row, alert: cap.Alert, is_newest: bool
) -> list[Change]:
    """A message that has been overtaken only fills gaps."""
    stated = stated_in(mayday, cap.sent_at(alert), by_ship=row.origin == "unit")
    if not is_newest:
        # These two describe another fact, and go with the message that gave it.
        companions = {"position_age_minutes": "latitude", "incident": "situation"}
        stated = {n: v for n, v in stated.items() if companions.get(n, n) not in case.ship}
    before = case.call.ship
    for name, value in stated.items():
        case.ship.pop(name, None)
        if value is not None:
            case.ship[name] = Said(value, _origin(row), timestamp())
    if mayday.workgroup and (is_newest or not case.workgroup):
        case.workgroup = mayday.workgroup[:200]
    return [Change(name, value) for name, value in stated.items() if value != before.get(name)]


def _overtakers(tx: Transaction, row: Row) -> Sequence[Row]:
    """The stored messages that cite this one. Some may have found no case to go into."""
    citing = (
        sa.select(alerts)
        .join(references, references.c.alert == alerts.c.id)
        .where(references.c.sender == row.sender, references.c.identifier == row.identifier)
        .where(alerts.c.origin == row.origin, alerts.c.source == row.source)
        # An issuer may use an identifier again, and what ended the old mayday leaves the new one.
        .where((references.c.sent_at == row.sent_at) | (alerts.c.sent_at >= row.sent_at))
        .where(~alerts.c.id.in_(sa.select(messages.c.alert).where(messages.c.alert.is_not(None))))
    )
    return tx.rows(citing.order_by(alerts.c.sent_at.desc(), alerts.c.number.desc()))


def _origin(row: Row) -> str:
    return str(row.source or row.sender)[:200]


def _name(row: Row, sender: str, identifier: str) -> str:
    origin = (row.origin, row.source, str(row.status == "Actual"))
    return short_hash("talaia/mayday/v1", *origin, sender, identifier, length=20)


def _caller(row: Row, mayday: Mayday | None) -> str:
    return _name(row, row.sender, f"{mayday and mayday.mmsi} {row.incident}")
