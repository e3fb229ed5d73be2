"""The one way in. What arrives together is stored together, in a transaction of bounded size.

Only one such transaction waits for the database at a time, so any other write of the node, such
as a mayday, is behind at most one batch. The sources take turns, so none can starve another.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec

from talaia.formats.errors import FormatError
from talaia.formats.ship.payloads import decode
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus.aside import Unreadable, put_aside
from talaia.node.ship.bus.bus import Bus, Entry
from talaia.wire.database import Database, Transaction

log = logging.getLogger("talaia")

BATCH = 500


class Arrival(NamedTuple):
    """One message's JSON. With a `fault`, it is already known to be unreadable."""

    topic: str
    content: bytes
    fault: str = ""


class _Parcel(NamedTuple):
    arrivals: Sequence[Arrival]
    origin: str
    received: datetime
    also: Callable[[Transaction], object] | None
    done: "asyncio.Future[list[str]]"


class Intake:
    def __init__(self, database: Database, bus: Bus) -> None:
        self._database = database
        self._bus = bus
        self._waiting: deque[_Parcel] = deque()
        self._arrived = asyncio.Event()

    async def take(
        self,
        arrivals: Sequence[Arrival],
        origin: str,
        also: Callable[[Transaction], object] | None = None,
    ) -> list[str]:
        """Returns once all are durable: for each, why it was set aside, or empty text.

        `also` runs in the transaction of the last of them.
        """
        reasons: list[str] = []
        received = datetime.now(UTC)
        for start in range(0, len(arrivals) or 1, BATCH):
            done = asyncio.get_running_loop().create_future()
            last = start + BATCH >= len(arrivals)
            batch = arrivals[start : start + BATCH]
            self._waiting.append(_Parcel(batch, origin, received, also if last else None, done))
            self._arrived.set()
            reasons += await done
        return reasons

    async def run(self) -> None:
        try:
            while True:
                await self._arrived.wait()
                self._arrived.clear()
                while self._waiting:
                    await self._write(self._next_batch())
        finally:
            for parcel in self._waiting:
                parcel.done.cancel()

    def _next_batch(self) -> list[_Parcel]:
        parcels = [self._waiting.popleft()]
        room = BATCH - len(parcels[0].arrivals)
        while self._waiting and (room := room - len(self._waiting[0].arrivals)) >= 0:
            parcels.append(self._waiting.popleft())
        return parcels

    async def _write(self, parcels: list[_Parcel]) -> None:
        try:
            results = await self._database.write(lambda tx: self._store(tx, parcels))
            for parcel, reasons in zip(parcels, results, strict=True):
                if not parcel.done.done():
                    parcel.done.set_result(reasons)
        except Exception as error:
            for parcel in parcels:
                if not parcel.done.done():
                    parcel.done.set_exception(error)
        finally:
            for parcel in parcels:
                parcel.done.cancel()

    def _store(self, tx: Transaction, parcels: list[_Parcel]) -> list[list[str]]:
        read = [[_read(each, p.origin, p.received) for each in p.arrivals] for p in parcels]
        self._bus.store(tx, [each for all in read for each in all if isinstance(each, Entry)])
        put_aside(tx, [each for all in read for each in all if isinstance(each, Unreadable)])
        for parcel in parcels:
            if parcel.also is not None:
                parcel.also(tx)
        return [["" if isinstance(each, Entry) else each.reason for each in all] for all in read]


def _read(arrival: Arrival, origin: str, received: datetime) -> Entry | Unreadable:
    topic, content, reason = arrival
    if not reason:
        try:
            kind, given = TOPICS[topic], decode(topic, content)
            message = kind.from_wire(given, received)
            stamped = kind.stamped(given, received)
            body = content if stamped is given else msgspec.json.encode(stamped)
            return Entry(message, body, origin, received)
        except FormatError as error:
            reason = str(error)
        except Exception:
            # Failing the batch would have the broker deliver this message for ever.
            log.exception("Unexpected fault while reading a message of %s", topic)
            reason = "Talaia met a fault of its own, and its log has the details"
    return Unreadable(topic, content, origin, received, reason)
