"""A mayday's record, and the alerts that are its messages."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import sqlalchemy as sa

from talaia.node.alerts.tables import alerts
from talaia.node.ship.command.tables import maydays
from talaia.wire.database import Row, Transaction

State = Literal["active", "cancelled", "over"]
_ENDS: dict[str, State] = {"cancellation": "cancelled", "all_clear": "over"}


class Call(NamedTuple):
    """`messages` are oldest first. They include any that were sent with the alert commands."""

    row: Row
    messages: Sequence[Row]

    @property
    def state(self) -> State:
        return _ENDS.get(self.messages[-1].kind, "active")


def all_calls(tx: Transaction) -> list[Call]:
    return [call_of(tx, row) for row in tx.rows(sa.select(maydays).order_by(maydays.c.number))]


def latest_call(tx: Transaction) -> Call | None:
    """A restore can leave several in force, and bring an old one back after a newer."""
    return max(all_calls(tx), key=_precedence, default=None)


def active_call(tx: Transaction) -> Call | None:
    call = latest_call(tx)
    return call if call and call.state == "active" else None


def call_of(tx: Transaction, row: Row) -> Call:
    # Somebody else's alert, or an ordinary one of ours, may name the same incident.
    sent = sa.select(alerts).filter_by(incident=row.id, origin="own", stage="sent")
    of_it = (alerts.c.id == row.id) | (alerts.c.kind != "alert")
    # Messages that a restore has brought back are stored in any order, and a clock may be set back.
    calls_for_help = alerts.c.kind.not_in(list(_ENDS))
    order = (alerts.c.ended.is_(None), alerts.c.sent_at, calls_for_help, alerts.c.number)
    return Call(row, tx.rows(sent.where(of_it).order_by(*order)))


def _precedence(call: Call) -> tuple[bool, bool, float]:
    is_active = call.state == "active"
    return is_active, is_active and not call.row.drill, call.row.sent
