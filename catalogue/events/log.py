"""Each unit's durable log of events, which is also its mailbox.

Events are kept until the unit acknowledges them or they grow old. The last acknowledged one stays
as an empty anchor, so that the unit's cursor can still be recognised. New anchors keep the cursor
moving while nothing happens, so that a node whose home was put back is told `reset`.
"""

import functools
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

import sqlalchemy as sa

from talaia.catalogue.tables import events
from talaia.wire.clock import DAY_S
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import TooMany
from talaia.wire.protocol.events import Letter
from talaia.wire.tasks import Signal

EventKind = Literal["publication", "delivery", "product", "subscription", "mail", "order", "anchor"]

KEEP_EVENTS_S = 30 * DAY_S
# From one sender to one recipient, so that nobody can fill another's mailbox against a third.
MAX_MAILBOX_BYTES = 64 * 2**20
# On top of that, so that routine mail never keeps an alert out.
URGENT_RESERVE_BYTES = 8 * 2**20
_PAGE_EVENTS = 100
_PAGE_BYTES = 2**16


class EventLog:
    def __init__(self) -> None:
        self.arrivals: dict[str, Signal] = defaultdict(Signal)

    def append(
        self, tx: Transaction, kind: EventKind, subjects: Iterable[tuple[str, str]], **extra: object
    ) -> None:
        """Add an event for each unit and subject."""
        last: dict[str, int] = {}
        rows = []
        for unit, subject in subjects:
            if unit not in last:
                last[unit] = (
                    tx.value(sa.select(sa.func.max(events.c.number)).filter_by(unit=unit)) or 0
                )
                tx.on_commit(functools.partial(self._wake, unit))
            last[unit] += 1
            place = {"unit": unit, "number": last[unit], "mark": secrets.token_hex(6)}
            content = {"kind": kind, "subject": subject, "size": 0, "urgent": False}
            rows.append(place | content | {"at": time.time()} | extra)
        tx.add_many(events, rows)

    def post(self, tx: Transaction, sender: str, recipient: str, letters: Iterable[Letter]) -> None:
        from_sender = (events.c.unit == recipient, events.c.sender == sender)
        held = tx.value(sa.select(sa.func.sum(events.c.size)).where(*from_sender)) or 0
        for letter in letters:
            if tx.count(events, *from_sender, events.c.subject == letter.id):
                continue
            # Even an empty letter takes a row.
            size = len(letter.parcel.encode()) + 256
            held += size
            if held > MAX_MAILBOX_BYTES + URGENT_RESERVE_BYTES * letter.urgent:
                raise TooMany(f"The mailbox of {recipient} is full until it connects.")
            content = {"parcel": letter.parcel, "size": size, "urgent": letter.urgent}
            self.append(tx, "mail", [(recipient, letter.id)], sender=sender, **content)

    def holds(self, tx: Transaction, unit: str, kind: EventKind) -> bool:
        return tx.get(events, unit=unit, kind=kind) is not None

    def ensure_event_after(self, tx: Transaction, unit: str, number: int) -> None:
        later = sa.select(events.c.number).where(events.c.unit == unit, events.c.number > number)
        if tx.row(later.limit(1)) is None:
            self.append(tx, "anchor", [(unit, "")])

    def _wake(self, unit: str) -> None:
        self.arrivals[unit].fire()


def cursor_of(event: Row) -> str:
    return f"{event.number}.{event.mark}"


def find_cursor(tx: Transaction, unit: str, cursor: str) -> int | None:
    """The number of the event that the cursor stands on, if this log still has that very event."""
    number, _, mark = cursor.partition(".")
    if not (number.isascii() and number.isdigit() and len(number) < 16 and mark.isalnum()):
        return None
    found = tx.get(events, unit=unit, number=int(number), mark=mark)
    return None if found is None else int(number)


def is_all_acknowledged(tx: Transaction, unit: str) -> bool:
    return len(tx.rows(sa.select(events.c.number).filter_by(unit=unit).limit(2))) < 2


def page_after(tx: Transaction, unit: str, number: int, *, urgent_only: bool) -> Sequence[Row]:
    """Small enough that an urgent letter never waits long behind a page on a slow link."""
    later = sa.select(events).where(events.c.unit == unit, events.c.number > number)
    if urgent_only:
        later = later.filter_by(urgent=True)
    page, size = [], 0
    with tx.run(later.order_by(events.c.number).limit(_PAGE_EVENTS)) as rows:
        for row in rows:
            page.append(row)
            size += row.size
            if size > _PAGE_BYTES:
                break
    return page


def acknowledge(tx: Transaction, unit: str, cursor: str) -> None:
    number = find_cursor(tx, unit, cursor)
    if number is not None:
        _forget_through(tx, unit, number)


def trim(tx: Transaction) -> None:
    """A unit that was away for longer finds its cursor gone, and resynchronises."""
    old = (events.c.at < time.time() - KEEP_EVENTS_S, events.c.kind != "anchor")
    newest_old = sa.select(events.c.unit, sa.func.max(events.c.number)).where(*old)
    for unit, number in tx.rows(newest_old.group_by(events.c.unit)):
        _forget_through(tx, unit, number)


def _forget_through(tx: Transaction, unit: str, number: int) -> None:
    tx.run(sa.delete(events).where(events.c.unit == unit, events.c.number < number))
    emptied = {"kind": "anchor", "subject": "", "sender": None, "parcel": None, "size": 0}
    tx.change(events, unit=unit, number=number, urgent=False, **emptied)


def invalidate_cursors(tx: Transaction) -> None:
    """After a restore, make every unit resynchronise."""
    tx.run(sa.update(events).values(mark=secrets.token_hex(6)))
