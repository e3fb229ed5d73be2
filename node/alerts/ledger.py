"""Every alert that this node holds, and which of them have been updated or cancelled.

An alert is ended only by a message of the same origin. References are stored, so the result is the
same whichever of the two arrives first.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from talaia.acl.encoding import short_hash
from talaia.formats import cap
from talaia.node.alerts.field import Field
from talaia.node.alerts.tables import alerts, documents, references
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts import Format, Kind, Origin, State
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, NotFound
from talaia.wire.tasks import Signal

OPERATORS = ("operator",)
_ENDS_AS = {"Update": "superseded", "Cancel": "cancelled"}


class Source(NamedTuple):
    origin: Origin
    name: str = ""


class Ledger:
    def __init__(self, field: Field, language: str) -> None:
        self.changed = Signal()
        # Called once for each new alert of somebody else's, in the transaction that stores it.
        self.when_received: list[Callable[[Transaction, Row, cap.Alert], None]] = []
        self._field = field
        self._language = language

    def receive(
        self, tx: Transaction, source: Source, reading: cap.Reading, roles: tuple[str, ...]
    ) -> tuple[Row, bool]:
        """Somebody else's alert, and whether it is new. The first bytes under a name stay."""
        alert = reading.alert
        name = (alert.sender, alert.identifier, repr(cap.sent_at(alert).timestamp()))
        id = short_hash("talaia/alert/v1", *source, *name, length=20)
        if known := tx.get(alerts, id=id):
            return known, False
        tx.add(
            alerts,
            id=id,
            origin=source.origin,
            source=source.name,
            incident=next(iter(cap.split_list(alert.incidents)), ""),
            message=alert.identifier,
            stage="sent",
            roles=roles,
            stored_at=time.time(),
            warnings=reading.warnings,
            **facts_of(alert),
        )
        self.put_in_force(tx, id, alert, {"cap": reading.data})
        row = tx.find(alerts, id=id)[0]
        for hook in self.when_received:
            hook(tx, row, alert)
        return row, True

    def put_in_force(
        self, tx: Transaction, id: str, alert: cap.Alert, written: dict[Format, bytes]
    ) -> None:
        """Keep the bytes of an alert that has just been sent or received, and apply its effects."""
        for format, data in written.items():
            tx.add(documents, alert=id, format=format, data=data)
        named = cap.parse_references(alert.references) if alert.msg_type in _ENDS_AS else []
        times = {(r.sender, r.identifier): cap.parse_time(r.sent).timestamp() for r in named}
        for (sender, identifier), sent_at in times.items():
            tx.add(references, alert=id, sender=sender, identifier=identifier, sent_at=sent_at)
        for sender, identifier in {(alert.sender, alert.identifier), *times}:
            for row in tx.find(alerts, sender=sender, identifier=identifier, stage="sent"):
                self._settle(tx, row)
        tx.on_commit(self.changed.fire)

    def post_to_field(self, tx: Transaction, id: str, roles: tuple[str, ...]) -> None:
        row = tx.find(alerts, id=id)[0]
        self._field.post(tx, "alert", id, roles, _essentials(row, self._language))

    def forget(self, tx: Transaction, id: str) -> None:
        self._field.remove(tx, "alert", id)
        for table in (documents, references):
            tx.remove(table, alert=id)
        tx.remove(alerts, id=id)
        tx.on_commit(self.changed.fire)

    def _settle(self, tx: Transaction, row: Row) -> None:
        later = (
            sa.select(alerts.c.kind)
            .join(references, references.c.alert == alerts.c.id)
            .where(references.c.sender == row.sender, references.c.identifier == row.identifier)
            .where(alerts.c.origin == row.origin, alerts.c.source == row.source)
            .where(alerts.c.id != row.id)
            # Some issuers misquote the time, and some use one identifier again and again.
            .where((references.c.sent_at == row.sent_at) | (alerts.c.sent_at >= row.sent_at))
        )
        if row.status == "Actual":
            # An exercise or a test never ends a real warning.
            later = later.where(alerts.c.status == "Actual")
        kinds = {found.kind for found in tx.rows(later)}
        ended = "cancelled" if "cancellation" in kinds else "superseded" if kinds else None
        if ended and ended != row.ended:
            tx.change(alerts, number=row.number, ended=ended)
            self._field.amend(tx, "alert", row.id, ended=ended)


def facts_of(alert: cap.Alert) -> dict[str, object]:
    """The columns that follow from an alert's content."""
    expires = cap.expires_at(alert)
    return {
        "sender": alert.sender,
        "identifier": alert.identifier,
        "status": alert.status,
        "kind": _kind(alert),
        "scope": alert.scope,
        "sent_at": cap.sent_at(alert).timestamp(),
        "expires_at": expires and expires.timestamp(),
        "brief": msgspec.json.encode(replace(alert, info=list(map(_lightened, alert.info)))),
    }


def brief_of(row: Row) -> cap.Alert:
    return msgspec.json.decode(row.brief, type=cap.Alert)


def headline_of(alert: cap.Alert, info: cap.Info | None) -> str:
    """Other issuers leave out any part."""
    written = [info.headline, info.event, (info.description or "")[:160]] if info else []
    return next(filter(None, [*written, alert.note]), f"{alert.msg_type} from {alert.sender}")


def state_of(row: Row, now: float) -> State:
    stated: State | None = row.ended if row.stage == "sent" else row.stage
    if stated:
        return stated
    if row.kind == "cancellation":
        return "cancelled"
    return "expired" if row.expires_at is not None and row.expires_at <= now else "active"


def document(tx: Transaction, id: str, format: Format = "cap") -> bytes | None:
    row = tx.get(documents, alert=id, format=format)
    return None if row is None else bytes(row.data)


def alert_of(tx: Transaction, row: Row) -> cap.Alert:
    """The whole of an alert that has been sent."""
    return cap.read_alert(document(tx, row.id) or b"").alert


def may_see(account: Account, row: Row) -> bool:
    return holds_any(account, tuple(row.roles))


def find(tx: Transaction, name: str, account: Account) -> Row:
    """By its ID, or by its CAP identifier if only one alert has that."""
    rows = tx.find(alerts, id=name) or tx.find(alerts, identifier=name)
    found = [row for row in rows if may_see(account, row)]
    if not found:
        raise NotFound(f"There is no alert {name!r}. See `talaia alert list`.")
    if len(found) > 1:
        ids = ", ".join(row.id for row in found[:10])
        raise BadRequest(f"Several alerts have the identifier {name!r}. Name one of: {ids}.")
    return found[0]


def _kind(alert: cap.Alert) -> Kind:
    if alert.msg_type in ("Ack", "Error"):
        return "notice"
    if alert.msg_type == "Cancel":
        return "cancellation"
    if alert.info and all("AllClear" in info.response_type for info in alert.info):
        return "all_clear"
    return "update" if alert.msg_type == "Update" else "alert"


def _lightened(info: cap.Info) -> cap.Info:
    return replace(
        info,
        area=[cap.Area(area_desc=area.area_desc) for area in info.area],
        resource=[replace(each, deref_uri=None) for each in info.resource],
    )


def _essentials(row: Row, language: str) -> dict[str, Any]:
    alert = brief_of(row)
    facts = {"source": row.source, "status": row.status, "kind": row.kind, "ended": row.ended}
    info, sent = cap.info_for(alert, language), cap.sent_at(alert).isoformat()
    facts |= {"sender": alert.sender, "sent": sent, "headline": headline_of(alert, info)}
    if info:
        expires = cap.expires_at(alert)
        facts |= {
            "sender": info.sender_name or alert.sender,
            "language": info.language,
            "description": info.description or "",
            "instruction": info.instruction or "",
            "severity": info.severity,
            "urgency": info.urgency,
            "expires": expires and expires.isoformat(),
            "areas": [area.area_desc for area in info.area],
            "files": [each.resource_desc for each in info.resource],
        }
    return facts
