"""Each unit's durable log of events, which is also its mailbox.

Events are kept until the unit acknowledges them or they grow old. The last acknowledged one stays
as an empty anchor, so that the unit's cursor can still be recognised. New anchors keep the cursor
moving while nothing happens, so that a node whose home was put back is told `reset`.
"""

import itertools
import random
import secrets
import time
from collections.abc import Iterable, Sequence
from typing import Literal

import sqlalchemy as sa

from talaia.catalogue.tables import events
from talaia.wire.bulk import among, insert_all, listed
from talaia.wire.clock import DAY_S
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import TooMany
from talaia.wire.protocol.events import Letter
from talaia.wire.tables import units
from talaia.wire.tasks import Signal

EventKind = Literal["publication", "delivery", "product", "subscription", "mail", "order", "anchor"]

KEEP_EVENTS_S = 30 * DAY_S
# From one sender to one recipient, so that nobody can fill another's mailbox against a third.
MAX_MAILBOX_BYTES = 64 * 2**20
# On top of that, so that routine mail never keeps an alert out.
URGENT_RESERVE_BYTES = 8 * 2**20
_PAGE_EVENTS = 100
_PAGE_BYTES = 2**16
_ROWS_PER_INSERT = 5000

_WITHOUT_PARCEL = sa.select(*(column for column in events.c if column.name != "parcel"))
_ALL_AFTER = (
    _WITHOUT_PARCEL.where(events.c.serial > sa.bindparam("after"))
    .order_by(events.c.serial)
    .limit(sa.bindparam("most"))
)
_PAGE = (
    _WITHOUT_PARCEL.filter_by(unit=sa.bindparam("unit"))
    .where(events.c.number > sa.bindparam("after"))
    .order_by(events.c.number)
    .limit(_PAGE_EVENTS)
)
_URGENT_PAGE = _PAGE.where(events.c.sender.is_not(None)).filter_by(urgent=True)
_LAST_SERIAL = sa.select(sa.func.max(events.c.serial))
# By way of `units`, since a maximum for each group would go through whole mailboxes.
_LAST_NUMBERS = sa.select(
    units.c.unit,
    sa.select(sa.func.max(events.c.number)).filter_by(unit=units.c.unit).scalar_subquery(),
    _LAST_SERIAL.scalar_subquery(),
).where(among(units.c.unit, "units"))
_AT_CURSOR: dict[str, sa.BindParameter[object]] = {
    "unit": sa.bindparam("of"),
    "number": sa.bindparam("through"),
    "mark": sa.bindparam("marked"),
}
_FIND = sa.select(events.alias().c.number).filter_by(**_AT_CURSOR)
_FORGET_EARLIER = sa.delete(events).where(
    events.c.unit == _AT_CURSOR["unit"], events.c.number < _FIND.scalar_subquery()
)
_EMPTY = (
    sa.update(events)
    .filter_by(**_AT_CURSOR)
    .values(kind="anchor", subject="", sender=None, parcel=None, size=0, urgent=False)
)


class EventLog:
    def __init__(self) -> None:
        self.appended = Signal()

    def append(
        self, tx: Transaction, kind: EventKind, subjects: Iterable[tuple[str, str]], **extra: object
    ) -> None:
        """Add an event for each unit and subject."""
        without_parcel: dict[str, object] = {"sender": None, "parcel": None, "size": 0}
        common = without_parcel | {"at": time.time(), "kind": kind, "urgent": False} | extra
        remaining = iter(subjects)
        while part := list(itertools.islice(remaining, _ROWS_PER_INSERT)):
            found = tx.rows(_LAST_NUMBERS, units=listed({unit for unit, _ in part}))
            last = {unit: number or 0 for unit, number, _ in found}
            rows = []
            for serial, (unit, subject) in enumerate(part, start=(found[0][2] or 0) + 1):
                last[unit] += 1
                own = {"unit": unit, "number": last[unit], "serial": serial, "subject": subject}
                rows.append(common | own | {"mark": f"{random.getrandbits(48):012x}"})
            insert_all(tx, events, rows)
            tx.on_commit(self.appended.fire)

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
        return tx.row(_WITHOUT_PARCEL.filter_by(unit=unit, kind=kind).limit(1)) is not None

    def ensure_events_after(self, tx: Transaction, places: Sequence[tuple[str, int]]) -> None:
        """Add an anchor for each unit that has no event beyond that number."""
        found = tx.rows(_LAST_NUMBERS, units=listed(unit for unit, _ in places))
        last = {unit: number or 0 for unit, number, _ in found}
        self.append(tx, "anchor", {(unit, "") for unit, number in places if last[unit] <= number})


def cursor_of(event: Row) -> str:
    return f"{event.number}.{event.mark}"


def find_cursor(tx: Transaction, unit: str, cursor: str) -> int | None:
    """The number of the event that the cursor stands on, if this log still has that very event."""
    place = _place_of(unit, cursor)
    return tx.run(_FIND, **place).scalar() if place else None


def _place_of(unit: str, cursor: str) -> dict[str, object] | None:
    number, _, mark = cursor.partition(".")
    if not (number.isascii() and number.isdigit() and len(number) < 16 and mark.isalnum()):
        return None
    return {"of": unit, "through": int(number), "marked": mark}


def is_all_acknowledged(tx: Transaction, unit: str) -> bool:
    return len(tx.rows(sa.select(events.c.number).filter_by(unit=unit).limit(2))) < 2


def last_serial(tx: Transaction) -> int:
    """It never falls, since each unit's last event always stays."""
    return int(tx.value(_LAST_SERIAL) or 0)


def all_after(tx: Transaction, serial: int, most: int) -> Sequence[Row]:
    return tx.rows(_ALL_AFTER, after=serial, most=most)


def page_after(
    tx: Transaction, unit: str, number: int, urgent_number: int
) -> tuple[Sequence[Row], bool]:
    """The next urgent letters, or failing those the next events, and whether more may follow.

    Small enough that an urgent letter never waits long behind a page on a slow link.
    """
    urgent = tx.rows(_URGENT_PAGE, unit=unit, after=urgent_number)
    rows, size = urgent or tx.rows(_PAGE, unit=unit, after=number), 0
    for count, row in enumerate(rows, start=1):
        size += row.size
        if size > _PAGE_BYTES:
            return rows[:count], True
    return rows, bool(urgent) or len(rows) == _PAGE_EVENTS


def parcels(tx: Transaction, serials: Sequence[int]) -> dict[int, str]:
    wanted = sa.select(events.c.serial, events.c.parcel).where(events.c.serial.in_(serials))
    return {row.serial: row.parcel for row in tx.rows(wanted)} if serials else {}


def acknowledge(tx: Transaction, cursors: Iterable[tuple[str, str]]) -> None:
    """For each unit and cursor, forget the events up to it, if the log knows that cursor."""
    if places := [place for unit, cursor in cursors if (place := _place_of(unit, cursor))]:
        tx.connection.execute(_FORGET_EARLIER, places)
        tx.connection.execute(_EMPTY, places)


def trim(tx: Transaction, most: int) -> int:
    """A unit that was away for longer finds its cursor gone, and resynchronises."""
    oldest = _WITHOUT_PARCEL.where(events.c.kind != "anchor").order_by(events.c.serial).limit(most)
    before = time.time() - KEEP_EVENTS_S
    newest_old = {row.unit: cursor_of(row) for row in tx.rows(oldest) if row.at < before}
    acknowledge(tx, newest_old.items())
    return len(newest_old)


def invalidate_cursors(tx: Transaction) -> None:
    """After a restore, make every unit resynchronise."""
    tx.run(sa.update(events).values(mark=secrets.token_hex(6)))
