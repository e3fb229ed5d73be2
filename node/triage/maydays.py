"""From incoming alerts to cases: one case for a mayday, its updates and its cancellation.

They are tied together by their references, in whatever order they arrive. As with alerts, only the
origin that brought a mayday can add to it, and a drill never touches a real case.
"""

import logging

import sqlalchemy as sa

from talaia.acl.encoding import short_hash
from talaia.formats import cap
from talaia.formats.ship.mayday import Mayday, mayday_of
from talaia.node.alerts.ledger import headline_of
from talaia.node.triage.records import Heard, Record, Records, Said
from talaia.node.triage.ship_data import stated_in
from talaia.node.triage.tables import cases, messages
from talaia.wire.api.triage import Change, EntryKind
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction

MAX_REFERENCES = 100
_MAX_TEXT_CHARS = 500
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
        if row.kind not in _KINDS or row.status not in ("Actual", "Exercise", "Test"):
            return
        try:
            with tx.savepoint():
                self._take(tx, row, alert)
        except sa.exc.OperationalError:
            # The database's own trouble: the alert is not acknowledged, and comes again.
            raise
        except Exception:
            log.exception("Alert %s is stored, but triage could not take it in", row.id)

    def _take(self, tx: Transaction, row: Row, alert: cap.Alert) -> None:
        kind, mayday = _KINDS[row.kind], mayday_of(alert)
        if kind == "mayday" and mayday is None:
            return
        own = _name(row, alert.sender, alert.identifier)
        cited = cap.parse_references(alert.references)[-MAX_REFERENCES:] if kind != "mayday" else []
        earlier = [_name(row, each.sender, each.identifier) for each in cited]
        awaited = tx.get(messages, name=own, arrived=False)
        case = self._case_of(tx, row, mayday, awaited, earlier)
        is_new = case is None
        if case is None:
            if mayday is None or kind == "cancellation":
                return
            case = self._records.new(tx, "", drill=row.status != "Actual")
            case.roles = tuple(row.roles)
            case.title = "" if mayday.ship_name else (row.source or alert.sender)[:200]
        tx.put(messages, name=own, case_id=case.id, arrived=True)
        for name in earlier:
            if tx.get(messages, name=name) is None:
                tx.add(messages, name=name, case_id=case.id, arrived=False)

        by, heard = row.source or alert.sender[:200], case.heard
        if row.roles and not (case.roles and set(case.roles) <= set(row.roles)):
            # Not everyone who sees the case may read this message.
            self._records.save(tx, case, kind, by, subject=row.id)
            return
        is_newest = heard is None or (
            awaited is None and (heard.name in earlier or row.sent_at >= heard.sent_at)
        )
        if is_newest:
            caller = heard.caller if heard else _caller(row, mayday)
            case.heard = Heard(caller=caller, name=own, alert=row.id, sent_at=row.sent_at)
            case.cancelled = kind == "cancellation"
        changes = []
        if mayday is not None and kind != "cancellation":
            changes = _take_facts(case, mayday, row, alert, by, is_newest)
        info = cap.info_for(alert, self._language)
        # Why a mayday has ended is in its words alone.
        why = (info and info.description) or alert.note if kind == "cancellation" else None
        text = (why or headline_of(alert, info))[:_MAX_TEXT_CHARS]
        self._records.save(tx, case, kind, by, text=text, subject=row.id, changes=changes)
        if row.ended == "cancelled" and not case.cancelled and (is_newest or awaited is None):
            # Its cancellation overtook it, and found no case to go into.
            case.cancelled = True
            self._records.save(tx, case, "cancellation", by)
        if is_new:
            id = case.id
            tx.on_commit(lambda: log.warning("A mayday from %r has opened case %s", by, id))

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
        if row.kind != "update" or mayday is None or not mayday.mmsi:
            return None
        # An update that cites only another update, which is still on its way.
        caller = _caller(row, mayday)
        still_open = sa.select(cases.c.id, cases.c.record).filter_by(closed=False)
        for found in tx.rows(still_open.order_by(cases.c.number.desc())):
            heard = found.record["heard"]
            if heard and heard["caller"] == caller and not found.record["cancelled"]:
                return self._records.get(tx, found.id)
        return None


def _take_facts(
    case: Record, mayday: Mayday, row: Row, alert: cap.Alert, by: str, is_newest: bool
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
            case.ship[name] = Said(value, by, timestamp())
    if mayday.workgroup and (is_newest or not case.workgroup):
        case.workgroup = mayday.workgroup[:200]
    return [Change(name, value) for name, value in stated.items() if value != before.get(name)]


def _name(row: Row, sender: str, identifier: str) -> str:
    origin = (row.origin, row.source, str(row.status == "Actual"))
    return short_hash("talaia/mayday/v1", *origin, sender, identifier, length=20)


def _caller(row: Row, mayday: Mayday | None) -> str:
    return _name(row, row.sender, f"{mayday and mayday.mmsi} {row.incident}")
