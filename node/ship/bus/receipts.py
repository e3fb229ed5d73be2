"""Keeps an MQTT message from being stored twice when its acknowledgement is lost.

A receipt is stored with each message, and kept until the broker has shown that it got the
acknowledgement. Keeping it longer could mistake a second press of a button for a repeat.
"""

import struct
import zlib
from collections import deque
from collections.abc import Callable, Sequence

import sqlalchemy as sa

from talaia.node.ship.bus.mqtt_packets import Delivery
from talaia.node.ship.bus.tables import receipts
from talaia.wire.database import Transaction

_MARK = struct.Struct(">IH")
_FORGET = sa.delete(receipts).where(receipts.c.batch <= sa.bindparam("settled"))
_ADD = sa.insert(receipts)


class Receipts:
    """Those of one connection, beginning with what the one before it left."""

    def __init__(self, tx: Transaction, resumed: bool) -> None:
        rows = tx.rows(sa.select(receipts).order_by(receipts.c.batch))
        self._batch: int = rows[-1].batch if rows else 0
        marks = (mark for row in rows if resumed for mark in _MARK.iter_unpack(row.marks))
        self._expected = set(marks)
        self._settled = 0 if rows and resumed else self._batch
        # For each batch that is acknowledged, the ping that vouches for it, and its number.
        self._unconfirmed: deque[tuple[int, int]] = deque()

    @property
    def any_open(self) -> bool:
        return self._settled < self._batch

    def is_repeat(self, delivery: Delivery) -> bool:
        return delivery.repeated and _mark(delivery) in self._expected

    def note(self, deliveries: Sequence[Delivery], confirmed: int) -> Callable[[Transaction], None]:
        """Returns what to do in the transaction that stores these."""
        wanted = [each for each in deliveries if each.packet_id]
        # A broker repeats before it sends anything new, and before it falls silent.
        if any(not each.repeated for each in wanted) or (confirmed and not deliveries):
            self._expected.clear()
        while not self._expected and self._unconfirmed and self._unconfirmed[0][0] <= confirmed:
            self._settled = self._unconfirmed.popleft()[1]
        if not self._expected and not self._unconfirmed:
            self._settled = self._batch
        self._batch += bool(wanted)
        batch, settled = self._batch, self._settled
        marks = b"".join(_MARK.pack(*_mark(each)) for each in wanted)

        def save(tx: Transaction) -> None:
            tx.run(_FORGET, settled=settled)
            if marks:
                tx.run(_ADD, batch=batch, marks=marks)

        return save

    def acknowledged(self, ping: int) -> None:
        self._unconfirmed.append((ping, self._batch))


def _mark(delivery: Delivery) -> tuple[int, int]:
    return zlib.crc32(delivery.payload), delivery.packet_id
