"""Storing the notices that following the log has called for, once, however many replicas follow.

Every replica works out the notices of every change. They are stored together with the number of
the last change that they cover, and only for changes beyond the number that is already there. So
the first replica to get there announces, whichever took the change and whether or not it lives.
"""

from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications.change_log import ANNOUNCED, Place, holds
from talaia.wire.batching import Batcher
from talaia.wire.database import Database, Transaction
from talaia.wire.tables import read_state, write_state

# For a unit and the ID of a product that it is to be told of, the last change that says so.
Notices = dict[tuple[str, str], int]


class Announcer:
    def __init__(self, database: Database, events: EventLog) -> None:
        self._database = database
        self._events = events
        self._storing: Batcher[None, None] = Batcher(self._store, most=10_000)
        self.start_at(Place())

    def start_at(self, announced: Place) -> None:
        self._notices: Notices = {}
        self._followed = announced
        self._announced = self._due = announced.number

    def add(self, notices: Notices, followed: Place, announced: int, *, is_due: bool) -> None:
        """These are all up to `followed`. `announced` is how far any replica is known to be."""
        self._notices |= notices
        self._followed = followed
        if notices or is_due:
            self._due = followed.number
        self._note_announced(announced)

    async def announce(self, *, even_nothing: bool = False) -> None:
        """Changes that concern nobody need no write of their own, only one now and then."""
        if self._announced < (self._followed.number if even_nothing else self._due):
            await self._storing.submit(None)

    async def _store(self, waiting: list[None]) -> list[None]:
        notices, followed = dict(self._notices), self._followed

        def store(tx: Transaction) -> bool:
            announced = read_state(tx, ANNOUNCED, 0)
            # If the database has gone back in time, those numbers will be given out again.
            if not holds(tx, followed):
                return False
            if followed.number > announced:
                new = (notice for notice, number in notices.items() if number > announced)
                self._events.append(tx, "publication", new)
                write_state(tx, ANNOUNCED, followed.number)
            return True

        if followed.number > self._announced and await self._database.write(store):
            self._note_announced(min(followed.number, self._followed.number))
        return waiting

    def _note_announced(self, announced: int) -> None:
        if announced > self._announced:
            self._announced = announced
            self._notices = {key: at for key, at in self._notices.items() if at > announced}
