"""The evacuation's status, and the calls that tell it to the ship's components.

Only the master changes it. A message on the topic `evacuation-coordinator` does not.
"""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import msgspec
import sqlalchemy as sa

from talaia.formats.ship.topics import (
    CoordinatorCall,
    EvacuationCoordinator,
    HeartbeatRequest,
    ResourceDiscoveryRequest,
)
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.command.tables import status_changes
from talaia.node.ship.command.words import one_line
from talaia.wire.api.accounts import Account
from talaia.wire.api.ship_command import STATUS_NAMES, ShipStatus, StatusOrder
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import Conflict
from talaia.wire.tables import read_state, write_state

log = logging.getLogger("talaia")

_STATUS, _CHANGED_AT = "ship_status", "ship_status_changed_at"


class Change(NamedTuple):
    """The number may be the same, if only the emergency or the drill has changed."""

    before: ShipStatus
    after: ShipStatus
    account: Account


class Coordinator:
    def __init__(self, bus: Bus) -> None:
        # Called in the transaction of each change. One that raises is undone, and the change holds.
        self.hooks: list[Callable[[Transaction, Change], object]] = []
        self._bus = bus
        bus.before_flush.append(self._require_normal)

    def status(self, tx: Transaction) -> ShipStatus:
        return msgspec.convert(read_state(tx, _STATUS, {}), ShipStatus)

    def changed_at(self, tx: Transaction) -> float:
        """When the status last took another number."""
        return float(read_state(tx, _CHANGED_AT, 0))

    def changes(self, tx: Transaction) -> list[ShipStatus]:
        rows = tx.rows(sa.select(status_changes).order_by(status_changes.c.number))
        return [msgspec.convert(row.status, ShipStatus) for row in rows]

    def declare(self, tx: Transaction, order: StatusOrder, account: Account) -> ShipStatus:
        """Any status may follow any other. Repeating an order only announces it again."""
        before = self.status(tx)
        emergency = before.emergency
        if order.emergency is not None:
            emergency = one_line(order.emergency).lower() or None
        after = ShipStatus(
            status=order.status,
            name=STATUS_NAMES[order.status],
            emergency=emergency if order.status else None,
            drill=bool(order.status) and (before.drill if order.drill is None else order.drill),
            since=timestamp(),
            by=account.name,
            note=one_line(order.note),
        )
        is_news = _essence(before) != _essence(after) or after.note not in ("", before.note)
        if is_news:
            write_state(tx, _STATUS, msgspec.to_builtins(after))
            tx.add(status_changes, status=msgspec.to_builtins(after))
        if before.status != after.status:
            write_state(tx, _CHANGED_AT, time.time())
        self._call(tx, EvacuationCoordinator)
        if _essence(before) != _essence(after):
            self._tell_hooks(tx, Change(before, after, account))
        return after if is_news else before

    def discover(self, tx: Transaction) -> None:
        self._call(tx, ResourceDiscoveryRequest)

    def ask_for_heartbeats(self, tx: Transaction) -> None:
        self._call(tx, HeartbeatRequest)

    def _call(self, tx: Transaction, kind: type[CoordinatorCall]) -> None:
        self._bus.publish(tx, kind(evacuation_status=self.status(tx).status))

    def _tell_hooks(self, tx: Transaction, change: Change) -> None:
        for hook in self.hooks:
            try:
                with tx.savepoint():
                    hook(tx, change)
            except Exception:
                log.exception("Unexpected fault while acting on status %s", change.after.status)

    def _require_normal(self, tx: Transaction) -> None:
        if (now := self.status(tx)).status:
            raise Conflict(
                f"The ship's status is {now.status} ({now.name}), so nothing was erased. "
                "End the emergency first, with `talaia ship declare normal`."
            )


def _essence(status: ShipStatus) -> tuple[object, ...]:
    return status.status, status.emergency, status.drill
