"""The data bus as the rest of the node sees it. All of it runs inside a transaction."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import msgspec
import sqlalchemy as sa

from talaia.formats.ship.message import Fields
from talaia.formats.ship.topics import AisPosition, Message
from talaia.node.ship.bus import store
from talaia.node.ship.bus.aside import Unreadable, put_aside
from talaia.node.ship.bus.records import (
    Entry,
    M,
    Record,
    Voyage,
    digest_of,
    microseconds,
    moment_of,
    record_of,
)
from talaia.wire.database import Transaction
from talaia.wire.tasks import Signal

__all__ = ["Bus", "Record", "Voyage"]

log = logging.getLogger("talaia")

Hook = Callable[[Transaction], object]
Handler = Callable[[Transaction, Sequence[Record[M]]], object]

OWN_ORIGIN = "node"
_OWN_POSITION = "own position"
_FAULT = (
    "It is in the history, but a fault in Talaia kept it from taking its full effect. "
    "The node's log has the details."
)


class Bus:
    def __init__(self, mmsi: int) -> None:
        self._mmsi = mmsi
        self._handlers: list[tuple[type[Message], Handler[Any]]] = []
        self.started = datetime.now(UTC)
        # Fired once new messages are durable.
        self.stored = Signal()
        # The first may refuse a flush by raising. The second erase their own data of the voyage.
        self.before_flush: list[Hook] = []
        self.at_flush: list[Hook] = []

    def listen(self, kind: type[M], handler: Handler[M]) -> None:
        """Have `handler(tx, records)` called in the transaction that stores each batch.

        `kind` may be a base class. If the handler raises, its work is undone and it is given the
        records again one by one, so it changes memory only through `tx.on_commit`.
        """
        self._handlers.append((kind, handler))

    def publish(self, tx: Transaction, *messages: Message) -> None:
        """Store the node's own messages. The brokers get them once the transaction is durable."""
        now = datetime.now(UTC)
        entries = []
        for message in messages:
            sent = message.as_sent()
            # Constructing a struct checks nothing, and what is stored must be readable.
            read = message.from_wire(sent)
            entries.append(Entry(read, msgspec.json.encode(sent), OWN_ORIGIN, now, digest_of(read)))
        self.store(tx, entries)

    def publish_raw(self, tx: Transaction, topic: str, bodies: Iterable[Fields | bytes]) -> None:
        """The same for a derived topic, named like `weather-service-ngsi-ld` after its source."""
        now = microseconds(datetime.now(UTC))
        contents = [b if isinstance(b, bytes) else msgspec.json.encode(b) for b in bodies]
        if not contents:
            return
        numbers = store.take_numbers(tx, len(contents))
        numbered = zip(numbers, contents, strict=True)
        rows = [(number, topic, now, now, OWN_ORIGIN, "", body, 0) for number, body in numbered]
        store.add_messages(tx, rows)
        store.count_kept(tx, topic, len(rows), numbers[-1])
        tx.on_commit(self.stored.fire)

    def latest(self, tx: Transaction, kind: type[M]) -> Record[M] | None:
        """The most recent by its own time. One dated in the future counts as of its arrival."""
        row = store.latest_row(tx, kind.TOPIC)
        return None if row is None else record_of(kind, row)

    def own_position(self, tx: Transaction) -> Record[AisPosition] | None:
        row = store.latest_row(tx, _OWN_POSITION)
        return None if row is None else record_of(AisPosition, row)

    def history(
        self,
        tx: Transaction,
        kind: type[M],
        *,
        since: datetime | None = None,
        until: datetime | None = None,
        limit: int | None = None,
        subject: str | None = None,
        newest_first: bool = False,
    ) -> list[Record[M]]:
        """This voyage's messages by their own time, from `since` up to but not at `until`."""
        start, end = (None if edge is None else microseconds(edge) for edge in (since, until))
        span = store.Span(kind.TOPIC, start, end, subject)
        rows = store.by_time(tx, span, limit, newest_first=newest_first)
        return [record_of(kind, row) for row in rows]

    def voyage(self, tx: Transaction) -> Voyage:
        row = store.current_voyage(tx)
        if row is None:
            return Voyage(1, "", self.started)
        return Voyage(row.number, row.name, moment_of(row.started))

    def store(self, tx: Transaction, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        rows = []
        by_kind: dict[type[Message], list[Record[Any]]] = defaultdict(list)
        newest: dict[str, tuple[int, int]] = {}
        for number, entry in zip(store.take_numbers(tx, len(entries)), entries, strict=True):
            message, body, origin, received, digest, _ = entry
            at, arrived = microseconds(message.timestamp), microseconds(received)
            rows.append((number, message.TOPIC, at, arrived, origin, message.subject, body, digest))
            record = Record(number, message.timestamp, received, origin, message, body)
            by_kind[type(message)].append(record)
            # A sender whose clock is ahead must not stay the latest until that time comes.
            place = (min(at, arrived), number)
            for name in self._latest_names(message):
                newest[name] = max(place, newest.get(name, place))
        store.add_messages(tx, rows)
        for name, place in newest.items():
            store.note_latest(tx, name, *place)
        for kind, records in by_kind.items():
            store.count_kept(tx, kind.TOPIC, len(records), records[-1].number)
        for kind, records in by_kind.items():
            for wanted, handler in self._handlers:
                if issubclass(kind, wanted):
                    _tell(tx, handler, records)
        tx.on_commit(self.stored.fire)

    def _latest_names(self, message: Message) -> tuple[str, ...]:
        if type(message) is AisPosition and message.user_id == self._mmsi and message.position:
            return message.TOPIC, _OWN_POSITION
        return (message.TOPIC,)


def _tell(tx: Transaction, handler: Handler[Any], records: Sequence[Record[Any]]) -> None:
    if (fault := _attempt(tx, handler, records)) is None:
        return
    faults = [_attempt(tx, handler, [one]) for one in records] if len(records) > 1 else [fault]
    if failed := [record for record, fault in zip(records, faults, strict=True) if fault]:
        topic, first = records[0].message.TOPIC, next(filter(None, faults))
        log.error("Unexpected fault while acting on %s", topic, exc_info=first)
        # It may have been a call for help, and the bridge does not read the log.
        put_aside(tx, [Unreadable(topic, r.body, r.origin, r.received, _FAULT) for r in failed])


def _attempt(
    tx: Transaction, handler: Handler[Any], records: Sequence[Record[Any]]
) -> Exception | None:
    try:
        with tx.savepoint():
            handler(tx, records)
    except Exception as error:
        if _is_storage_fault(error):
            raise
        return error
    return None


def _is_storage_fault(error: Exception) -> bool:
    """A full disk is not the handler's fault: the batch fails, and its sender tries again."""
    if not isinstance(error, sa.exc.OperationalError):
        return False
    return getattr(error.orig, "sqlite_errorname", "") != "SQLITE_ERROR"
