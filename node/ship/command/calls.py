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
    return [_call(tx, row) for row in tx.rows(sa.select(maydays).order_by(maydays.c.number))]


def latest_call(tx: Transaction) -> Call | None:
    row = tx.row(sa.select(maydays).order_by(maydays.c.number.desc()).limit(1))
    return None if row is None else _call(tx, row)


def active_call(tx: Transaction) -> Call | None:
    call = latest_call(tx)
    return call if call and call.state == "active" else None


def _call(tx: Transaction, row: Row) -> Call:
    # Somebody else's alert, or an ordinary one of ours, may name the same incident.
    sent = sa.select(alerts).filter_by(incident=row.id, origin="own", stage="sent")
    of_it = (alerts.c.id == row.id) | (alerts.c.kind != "alert")
    return Call(row, tx.rows(sent.where(of_it).order_by(alerts.c.number)))
