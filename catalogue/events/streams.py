"""The open event streams. Each has its own task, so a stalled one delays nobody."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec
from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.catalogue.events import log
from talaia.catalogue.publications import store
from talaia.catalogue.publications.search import Searcher
from talaia.catalogue.tables import subscriptions
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import DiskFull
from talaia.wire.lexicon import Lexicon
from talaia.wire.listener import hang_up, keep_little_unsent
from talaia.wire.protocol.events import HEARTBEAT_S, Call, Hello, Mail, Notice, Returned, Versions
from talaia.wire.protocol.publications import (
    ProductRecord,
    SubscriptionRecord,
    record_of,
)
from talaia.wire.roster import Roster
from talaia.wire.tasks import wait_for_any

MAX_STREAMS_PER_UNIT = 16
# A snapshot of a running node is noticed as old once it is older than this.
_ANCHOR_EVERY_S = 300


@dataclass
class _Stream:
    request: web.Request
    card: UnitCard
    sent: int = 0
    # Urgent letters overtake the rest, so they have a place of their own in the log.
    urgent_sent: int = 0
    versions: Versions | None = None
    anchored_at: float = field(default_factory=time.monotonic)
    passing: list[bytes] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        transport = self.request.transport
        return transport is not None and not transport.is_closing()


class Streams:
    def __init__(
        self,
        database: Database,
        roster: Roster,
        lexicon: Lexicon,
        events: log.EventLog,
        searcher: Searcher,
    ) -> None:
        self._database = database
        self._roster = roster
        self._lexicon = lexicon
        self._events = events
        self._searcher = searcher
        self._open: dict[str, list[_Stream]] = defaultdict(list)
        self._awaited_by: dict[str, set[str]] = defaultdict(set)

    def is_connected(self, unit: str) -> bool:
        return any(stream.is_open for stream in self._open.get(unit, ()))

    def ring(self, unit: str, kind: str, event: Call | Returned) -> None:
        """Send an event that is not stored, because it matters now or not at all."""
        for stream in self._open[unit]:
            stream.passing.append(_frame(kind, event))
        self._events.arrivals[unit].fire()

    def tell_of_return(self, absent: str, waiting: str) -> None:
        self._awaited_by[absent].add(waiting)

    async def end_streams_of_revoked_units(self) -> None:
        """A stream that is waiting for its reader would not notice by itself."""
        for streams in self._open.values():
            for stream in streams:
                if not self._roster.directory.is_in_standing(stream.card):
                    hang_up(stream.request)

    async def serve(self, request: web.Request, card: UnitCard, cursor: str) -> web.StreamResponse:
        def greet(tx: Transaction) -> tuple[Hello, int]:
            number = log.find_cursor(tx, card.unit, cursor)
            revisions = store.sum_of_revisions(tx, card.unit)
            return Hello(number is None, revisions), number or 0

        hello, number = await self._database.write(greet)
        await self._move_cursor_on(card.unit, number)
        stream = _Stream(request, card, number, number)
        streams = self._open[card.unit]
        # The oldest are the likeliest to be dead without our knowing.
        for stale in [other for other in streams if other.is_open][: 1 - MAX_STREAMS_PER_UNIT]:
            hang_up(stale.request)
        streams.append(stream)
        for waiting in self._awaited_by.pop(card.unit, ()):
            self.ring(waiting, "returned", Returned(card.unit))
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        try:
            with contextlib.suppress(ConnectionError):
                keep_little_unsent(request)
                await response.prepare(request)
                await response.write(_frame("hello", hello))
                await self._pump(stream, response)
        finally:
            streams.remove(stream)
        return response

    async def _pump(self, stream: _Stream, response: web.StreamResponse) -> None:
        unit = stream.card.unit
        while stream.is_open:
            signals = (self._events.arrivals[unit], self._roster.changed, self._lexicon.changed)
            watches = [signal.watch() for signal in signals]
            stream.card = self._roster.directory.standing(unit, stream.card.key)
            frames = self._passing_frames(stream)
            frames += await self._database.read(lambda tx: self._stored_frames(tx, stream))
            if frames:
                await response.write(b"".join(frames))
                continue
            while not await wait_for_any(*watches, timeout_s=HEARTBEAT_S):
                await response.write(b":\n\n")
                self._roster.note_contact(unit)
                if time.monotonic() - stream.anchored_at > _ANCHOR_EVERY_S:
                    stream.anchored_at = time.monotonic()
                    # The log of a client that never acknowledges must not grow by this.
                    if await self._database.read(lambda tx: log.is_all_acknowledged(tx, unit)):
                        await self._move_cursor_on(unit, stream.sent)

    async def _move_cursor_on(self, unit: str, number: int) -> None:
        # A full disk is no reason to refuse a stream.
        with contextlib.suppress(DiskFull):
            await self._database.write(lambda tx: self._events.ensure_event_after(tx, unit, number))

    def _passing_frames(self, stream: _Stream) -> list[bytes]:
        frames = []
        versions = Versions(
            self._roster.version, self._lexicon.added.version, self._lexicon.translations_version
        )
        if versions != stream.versions:
            stream.versions = versions
            frames.append(_frame("versions", versions))
        frames += stream.passing
        stream.passing.clear()
        return frames

    def _stored_frames(self, tx: Transaction, stream: _Stream) -> list[bytes]:
        unit = stream.card.unit
        if urgent := log.page_after(tx, unit, stream.urgent_sent, urgent_only=True):
            stream.urgent_sent = urgent[-1].number
            return self._render(tx, stream.card, urgent)
        page = log.page_after(tx, unit, stream.sent, urgent_only=False)
        if not page:
            return []
        stream.sent = page[-1].number
        frames = self._render(tx, stream.card, [event for event in page if not event.urgent])
        return [*frames, f"id: {log.cursor_of(page[-1])}\n\n".encode()]

    def _render(self, tx: Transaction, card: UnitCard, page: Sequence[Row]) -> list[bytes]:
        """Events show their subject as it is now, and only if the unit may still see it."""
        products = store.publications_by_id(tx, (event.subject for event in page))
        frames = []
        for event in page:
            if event.kind in ("mail", "order"):
                frames.append(_frame(event.kind, Mail(event.parcel)))
            elif event.kind == "product":
                frames.append(_frame("product", record_of(products[event.subject], ProductRecord)))
            elif event.kind == "subscription":
                row = tx.find(subscriptions, unit=card.unit, id=event.subject)[0]
                frames.append(_frame("subscription", record_of(row, SubscriptionRecord)))
            elif event.kind != "anchor":
                publication = self._searcher.present(products[event.subject], card)
                if publication is not None:
                    frames.append(
                        _frame("publication", Notice(publication, event.kind == "delivery"))
                    )
        return frames


def _frame(kind: str, data: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (kind.encode(), msgspec.json.encode(data))
