"""The open event streams. Each has its own task, so a stalled one delays nobody."""

import asyncio
import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.catalogue.events import log
from talaia.catalogue.events.frames import Subjects, cursor_frame, frame, read_subjects, render
from talaia.catalogue.freshness import Freshness
from talaia.catalogue.publications import store
from talaia.catalogue.publications.search import Searcher
from talaia.catalogue.replicas import Replicas, Word
from talaia.catalogue.shared_state import SharedState
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import DiskFull
from talaia.wire.listener import hang_up, keep_little_unsent
from talaia.wire.protocol.events import HEARTBEAT_S, Call, Hello, Returned, Versions

MAX_STREAMS_PER_UNIT = 16
# Calls and returns that wait for a stream whose reader has stalled. More are dropped.
_MOST_PASSING = 1000
# A snapshot of a running node is noticed as old once it is older than this.
_ANCHOR_EVERY_S = 300


@dataclass(eq=False)
class _Stream:
    request: web.Request
    card: UnitCard
    sent: int = 0
    # Urgent letters overtake the rest, so they have a place of their own in the log.
    urgent_sent: int = 0
    versions: Versions | None = None
    anchored_at: float = field(default_factory=time.monotonic)
    ready: list[bytes] = field(default_factory=list)
    # The last event in `ready` that came from the feed.
    fed: Row | None = None
    is_behind: bool = True
    is_waiting: bool = False
    woken: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def is_open(self) -> bool:
        transport = self.request.transport
        return transport is not None and not transport.is_closing()


class Streams:
    def __init__(
        self,
        database: Database,
        state: SharedState,
        events: log.EventLog,
        searcher: Searcher,
        replicas: Replicas,
        freshness: Freshness,
    ) -> None:
        self._database = database
        self._roster = state.roster
        self._lexicon = state.lexicon
        self._events = events
        self._searcher = searcher
        self._replicas = replicas
        self._freshness = freshness
        self._open: dict[str, list[_Stream]] = {}
        self._awaited_by: dict[str, set[str]] = defaultdict(set)
        self._anchoring = database.batched(events.ensure_events_after)
        replicas.on_word = self._hear

    def units(self) -> set[str]:
        return set(self._open)

    async def connected(self) -> set[str]:
        """The units that have a stream open at any replica."""
        here = {stream.card.unit for stream in self._all() if stream.is_open}
        return here | await self._replicas.connected_elsewhere()

    async def is_connected(self, unit: str) -> bool:
        is_here = any(stream.is_open for stream in self._open.get(unit, ()))
        return is_here or bool(await self._replicas.connected_elsewhere(unit))

    def ring(self, unit: str, kind: str, event: Call | Returned) -> None:
        """Send an event that is not stored, because it matters now or not at all."""
        self._pass(unit, kind, event)
        self._replicas.tell(unit, kind, event)

    def tell_of_return(self, absent: str, waiting: str) -> None:
        self._awaited_by[absent].add(waiting)

    def offer(self, event: Row, subjects: Subjects | None) -> None:
        for stream in self._open.get(event.unit, ()):
            if event.number <= stream.sent:
                continue
            is_next = stream.is_waiting and not stream.is_behind and event.number == stream.sent + 1
            card = self._roster.directory.find(event.unit)
            if is_next and card and subjects is not None and not event.size:
                stream.ready.append(render(event, subjects, card, self._searcher))
                stream.sent, stream.fed = event.number, event
            else:
                stream.is_behind = True
            stream.woken.set()

    def mark_all_behind(self) -> None:
        for stream in self._all():
            stream.is_behind = True
            stream.woken.set()

    def end_all(self) -> None:
        for stream in self._all():
            hang_up(stream.request)

    async def review(self) -> None:
        """A stream that is waiting for its reader would not notice a revocation by itself."""
        versions = self._versions()
        for stream in self._all():
            if stream.versions != versions:
                if not self._roster.directory.is_in_standing(stream.card):
                    hang_up(stream.request)
                stream.woken.set()
            elif not stream.is_open:
                stream.woken.set()

    async def serve(self, request: web.Request, card: UnitCard, cursor: str) -> web.StreamResponse:
        unit = card.unit
        number, revisions = await self._database.read(
            lambda tx: (log.find_cursor(tx, unit, cursor), store.sum_of_revisions(tx, unit))
        )
        await self._move_cursor_on(unit, number or 0)
        stream = _Stream(request, card, number or 0, number or 0)
        streams = self._open.setdefault(unit, [])
        # The oldest are the likeliest to be dead without our knowing.
        for stale in [other for other in streams if other.is_open][: 1 - MAX_STREAMS_PER_UNIT]:
            hang_up(stale.request)
        streams.append(stream)
        self._events.appended.fire()
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        try:
            async with self._replicas.hosting(unit):
                self._note_return(unit)
                with contextlib.suppress(ConnectionError):
                    keep_little_unsent(request)
                    await response.prepare(request)
                    await response.write(frame("hello", Hello(number is None, revisions)))
                    await self._pump(stream, response)
        finally:
            streams.remove(stream)
            if not streams:
                del self._open[unit]
        return response

    async def _pump(self, stream: _Stream, response: web.StreamResponse) -> None:
        unit, loop = stream.card.unit, asyncio.get_running_loop()
        beat_at = loop.time() + HEARTBEAT_S
        while stream.is_open:
            stream.woken.clear()
            page, subjects = await self._next_page(stream) if stream.is_behind else ([], None)
            stream.card = self._roster.directory.standing(unit, stream.card.key)
            frames = self._ready_frames(stream)
            if subjects is not None:
                frames += self._stored_frames(stream, page, subjects)
            if frames:
                await response.write(b"".join(frames))
            elif loop.time() >= beat_at:
                await response.write(b":\n\n")
            if loop.time() >= beat_at:
                beat_at = loop.time() + HEARTBEAT_S
                await self._keep_alive(stream)
            if not stream.is_behind:
                alarm, stream.is_waiting = loop.call_at(beat_at, stream.woken.set), True
                try:
                    await stream.woken.wait()
                finally:
                    stream.is_waiting = False
                    alarm.cancel()

    async def _next_page(self, stream: _Stream) -> tuple[Sequence[Row], Subjects]:
        """Urgent letters alone if there are any that have not been sent, else the others."""

        def read(tx: Transaction) -> tuple[Sequence[Row], bool, Subjects]:
            page, more = log.page_after(tx, stream.card.unit, stream.sent, stream.urgent_sent)
            unsent = [e for e in page if not e.urgent or e.number > stream.urgent_sent]
            return page, more, read_subjects(tx, unsent)

        stream.is_behind = False
        page, more, subjects = await self._database.read(read)
        stream.is_behind |= more
        if page:
            # Or a notice could be dropped for want of a right that another replica has given.
            await self._freshness.ensure()
        return page, subjects

    def _stored_frames(
        self, stream: _Stream, page: Sequence[Row], subjects: Subjects
    ) -> list[bytes]:
        if not page:
            return []
        if page[-1].urgent and page[-1].number > stream.urgent_sent:
            stream.urgent_sent = page[-1].number
            return [render(event, subjects, stream.card, self._searcher) for event in page]
        stream.sent = page[-1].number
        frames = [render(e, subjects, stream.card, self._searcher) for e in page if not e.urgent]
        return [*frames, cursor_frame(page[-1])]

    def _ready_frames(self, stream: _Stream) -> list[bytes]:
        frames, stream.ready = stream.ready, []
        if (versions := self._versions()) != stream.versions:
            stream.versions = versions
            frames.insert(0, frame("versions", versions))
        if stream.fed is not None:
            frames.append(cursor_frame(stream.fed))
            stream.fed = None
        return frames

    async def _keep_alive(self, stream: _Stream) -> None:
        unit = stream.card.unit
        self._roster.note_contact(unit)
        if time.monotonic() - stream.anchored_at > _ANCHOR_EVERY_S:
            stream.anchored_at = time.monotonic()
            # The log of a client that never acknowledges must not grow by this.
            if await self._database.read(lambda tx: log.is_all_acknowledged(tx, unit)):
                await self._move_cursor_on(unit, stream.sent)

    async def _move_cursor_on(self, unit: str, number: int) -> None:
        # A full disk is no reason to refuse a stream.
        with contextlib.suppress(DiskFull):
            await self._anchoring.submit((unit, number))

    def _hear(self, word: Word) -> None:
        if word.kind:
            self._pass(word.unit, word.kind, word.event)
        else:
            self._note_return(word.unit)

    def _note_return(self, unit: str) -> None:
        for waiting in self._awaited_by.pop(unit, ()):
            self.ring(waiting, "returned", Returned(unit))

    def _pass(self, unit: str, kind: str, event: object) -> None:
        for stream in self._open.get(unit, ()):
            if len(stream.ready) < _MOST_PASSING:
                stream.ready.append(frame(kind, event))
            stream.woken.set()

    def _versions(self) -> Versions:
        lexicon = self._lexicon
        return Versions(self._roster.version, lexicon.added.version, lexicon.translations_version)

    def _all(self) -> Iterator[_Stream]:
        return (stream for streams in self._open.values() for stream in streams)
