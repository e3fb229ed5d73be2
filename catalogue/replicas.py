"""The other replicas: which are running, which units are connected to them, and a word to them.

A replica counts as running while its connection to PostgreSQL holds a lock with its number, so
one that dies is gone at once, whatever any clock says. On SQLite there are never any others.
"""

import contextlib
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from typing import TYPE_CHECKING

import msgspec
import sqlalchemy as sa

from talaia.catalogue.tables import challenges, connections, replicas
from talaia.wire.batching import Batcher
from talaia.wire.bulk import among, insert_all, listed
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import DiskFull, Unavailable
from talaia.wire.tasks import Signal, Tasks

if TYPE_CHECKING:
    from talaia.catalogue.line import Line


class Word(msgspec.Struct):
    """Matters now or not at all: an event to pass to a unit, or without a `kind`, its arrival."""

    replica: int
    unit: str
    kind: str = ""
    event: object = None


class Replicas:
    def __init__(self, database: Database, urls: Sequence[str]) -> None:
        self.number = secrets.randbits(31)
        # Something has been committed, by any replica.
        self.written = Signal()
        self.on_word: Callable[[Word], object] = lambda word: None
        self.line: Line | None = None
        self._database = database
        self._urls = list(urls)
        self._here: Counter[str] = Counter()
        self._recording: Batcher[str, None] = Batcher(self._record, most=2000)
        self._spending: Batcher[str, bool] = Batcher(self._spend, most=2000)
        self._is_record_behind = False
        self._tasks = Tasks()

    @contextlib.asynccontextmanager
    async def joined(self) -> AsyncIterator[None]:
        """Be known to the others for the length of the block."""
        if not self._database.is_shared:
            yield
            return
        from talaia.catalogue.line import Line

        line = self.line = Line(self._database.engine.url, self.number, self._hear, self.register)
        tasks = self._tasks
        try:
            await line.start(tasks)
            tasks.repeat(self._mend_record, "recording connections", every_s=5)
            yield
        finally:
            await self._recording.finished()
            await tasks.close()
            await line.aclose()

    async def register(self) -> None:
        """Also clears away what stopped replicas have left."""

        def store(tx: Transaction) -> None:
            others = self._running(tx)
            tx.run(sa.delete(replicas).where(replicas.c.number.not_in(others)))
            tx.run(sa.delete(connections).where(connections.c.replica.not_in(others)))
            tx.add(replicas, number=self.number, urls=self._urls)
            self._add_connections(tx, list(self._here))

        await self._database.write(store)
        self.written.fire()

    async def others(self) -> list[list[str]]:
        """The URLs of each other replica that is running."""

        def read(tx: Transaction) -> list[list[str]]:
            running = sa.select(replicas).where(replicas.c.number.in_(self._running(tx)))
            return [row.urls for row in tx.rows(running.order_by(replicas.c.number))]

        return await self._database.read(read) if self.line else []

    async def connected_elsewhere(self, unit: str | None = None) -> set[str]:
        """The units that have a stream open at another replica, or only this one if it has."""

        def read(tx: Transaction) -> set[str]:
            there = sa.select(connections).where(connections.c.replica.in_(self._running(tx)))
            return {row.unit for row in tx.rows(there.filter_by(unit=unit) if unit else there)}

        return await self._database.read(read) if self.line else set()

    @contextlib.asynccontextmanager
    async def hosting(self, unit: str) -> AsyncIterator[None]:
        """The others know that the unit is connected here, for the length of the block."""
        if self.line is None:
            yield
            return
        self._here[unit] += 1
        try:
            await self._recording.submit(unit)
            self.tell(unit)
            yield
        finally:
            self._here[unit] -= 1
            if not self._here[unit]:
                del self._here[unit]
                self._recording.submit(unit).cancel()

    def tell(self, unit: str, kind: str = "", event: object = None) -> None:
        if self.line is not None:
            word = msgspec.json.encode(Word(self.number, unit, kind, event)).decode()
            self._tasks.spawn(self.line.send(word), "telling the other replicas")

    async def spend_challenge(self, nonce: str) -> bool:
        """Whether this is the first answer to it at any replica."""
        return await self._spending.submit(nonce)

    async def _spend(self, nonces: list[str]) -> list[bool]:
        """Together, since after an outage all units may sign in at once."""

        def spend(tx: Transaction) -> list[bool]:
            spent = sa.select(challenges.c.nonce).where(among(challenges.c.nonce, "nonces"))
            fresh = set(nonces) - set(tx.run(spent, nonces=listed(nonces)).scalars())
            insert_all(tx, challenges, [{"nonce": nonce, "at": time.time()} for nonce in fresh])
            first = {nonce: place for place, nonce in reversed(list(enumerate(nonces)))}
            return [nonce in fresh and first[nonce] == at for at, nonce in enumerate(nonces)]

        return await self._database.write(spend)

    def _hear(self, payload: str) -> None:
        if not payload:
            self.written.fire()
            return
        # Whoever can use the database can send anything on the channel.
        with contextlib.suppress(ValueError):
            if (word := msgspec.json.decode(payload, type=Word)).replica != self.number:
                self.on_word(word)

    async def _record(self, units: list[str]) -> list[None]:
        def store(tx: Transaction) -> None:
            own = sa.delete(connections).filter_by(replica=self.number)
            tx.run(own.where(among(connections.c.unit, "units")), units=listed(units))
            self._add_connections(tx, [unit for unit in set(units) if unit in self._here])

        try:
            await self._database.write(store)
        except (Unavailable, DiskFull):
            self._is_record_behind = True
        return [None] * len(units)

    async def _mend_record(self) -> None:
        if self._is_record_behind:
            await self.register()
            self._is_record_behind = False

    def _add_connections(self, tx: Transaction, units: list[str]) -> None:
        insert_all(tx, connections, [{"unit": unit, "replica": self.number} for unit in units])

    def _running(self, tx: Transaction) -> set[int]:
        from talaia.wire.postgresql import running_replicas

        return running_replicas(tx.connection) - {self.number}
