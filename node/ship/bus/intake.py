"""The one way in. What arrives together is stored together, in a transaction of bounded size.

Only one such transaction waits for the database at a time, so any other write of the node, such
as a mayday, is behind at most one batch. The sources take turns, so none can starve another.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from talaia.node.ship.bus.arrivals import Arrival, read
from talaia.node.ship.bus.aside import Unreadable, put_aside
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.bus.echoes import Echoes
from talaia.node.ship.bus.records import Entry
from talaia.wire.database import Database, Transaction

BATCH = 500
# A transaction costs as much as a hundred messages, so a stream gathers for this long first.
GATHER_S = 0.03


class _Parcel(NamedTuple):
    arrivals: Sequence[Arrival]
    origin: str
    received: datetime
    also: Callable[[Transaction], object] | None
    done: "asyncio.Future[list[str]]"


class Intake:
    def __init__(self, database: Database, bus: Bus, echoes: Echoes) -> None:
        self._database = database
        self._bus = bus
        self._echoes = echoes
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
        results = [[read(each, p.origin, p.received) for each in p.arrivals] for p in parcels]
        found = [each for result in results for each in result]
        entries = [each for each in found if isinstance(each, Entry)]
        self._bus.store(tx, self._echoes.without_copies(tx, entries))
        put_aside(tx, [each for each in found if isinstance(each, Unreadable)])
        for parcel in parcels:
            if parcel.also is not None:
                parcel.also(tx)
        return [["" if isinstance(e, Entry) else e.reason for e in result] for result in results]
