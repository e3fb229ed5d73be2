"""Hands new events to the open streams, whichever replica stored them.

One read serves all streams, so a notice to a thousand units does not cost a thousand queries. A
stream that cannot take its next event at once is only told that it is behind, and reads for itself.
"""

import functools
from collections.abc import Container, Sequence

from talaia.catalogue.events import log
from talaia.catalogue.events.frames import Subjects, read_subjects
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.freshness import Freshness
from talaia.wire.database import Database, Row, Transaction

_EVENTS_PER_READ = 2000


class Feed:
    def __init__(self, database: Database, streams: Streams, freshness: Freshness) -> None:
        self._database = database
        self._streams = streams
        self._freshness = freshness
        # None while nobody listens.
        self._serial: int | None = None

    def start_anew(self) -> None:
        self._serial = None
        self._streams.end_all()

    async def pass_on(self) -> None:
        if not self._streams.units():
            self._serial = None
            return
        if self._serial is None:
            self._serial = await self._database.read(log.last_serial)
            self._streams.mark_all_behind()
        while (after := self._serial) is not None:
            units = self._streams.units()
            read = functools.partial(_read, after=after, units=units)
            events, subjects = await self._database.read(read)
            if not events:
                return
            await self._freshness.ensure()
            if self._serial != after:
                return
            for event in events:
                self._streams.offer(event, subjects if event.unit in units else None)
            self._serial = events[-1].serial
            if len(events) < _EVENTS_PER_READ:
                return


def _read(tx: Transaction, after: int, units: Container[str]) -> tuple[Sequence[Row], Subjects]:
    events = log.all_after(tx, after, _EVENTS_PER_READ)
    return events, read_subjects(tx, [e for e in events if e.unit in units and not e.size])
