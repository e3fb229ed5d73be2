"""Follows the change log into the mirror, and works out what each change opened to whom.

A start builds the mirror from the tables and follows the log from the last change that has been
announced, so a crash loses no notice. So does a replica that the log has left behind.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.rules import Reader, decide
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications import change_log, store
from talaia.catalogue.publications.announcer import Announcer
from talaia.catalogue.publications.change_log import Change, Place
from talaia.catalogue.publications.mirror import Mirror
from talaia.catalogue.publications.snapshots import Snapshots
from talaia.catalogue.publications.writing import Written
from talaia.catalogue.shared_state import SharedState
from talaia.catalogue.tables import publications, subscriptions
from talaia.naming import Name
from talaia.wire.batching import Batcher
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import DiskFull, Unavailable
from talaia.wire.home import Home
from talaia.wire.protocol.publications import name_of
from talaia.wire.tasks import Signal, in_steps

log = logging.getLogger("talaia")

_BATCH = 500

# A unit, and the ID of a product that it is to be told of.
Notices = Iterator[tuple[str, str]]


class Follower:
    def __init__(
        self, home: Home, database: Database, state: SharedState, events: EventLog
    ) -> None:
        self.place = Place()
        self.moved = Signal()
        self.when_rebuilt: list[Callable[[], object]] = []
        self.mirror = Mirror(state.roster.directory)
        self._snapshots = Snapshots(home, database, state.roster.directory)
        self._announcer = Announcer(database, events)
        self._database = database
        self._state = state
        self._roster = state.roster
        self._lexicon = state.lexicon
        self._following: Batcher[Place | None, None] = Batcher(self._follow, most=100_000)
        self._own: Written | None = None

    @property
    def position(self) -> int:
        return self.place.number

    async def load(self) -> None:
        # First, so that nothing that is loaded can be older.
        place = await self._database.read(change_log.last_announced)
        await self._state.load()
        mirror = await self._snapshots.current_mirror(self._lexicon.added.terms)
        for row in await self._database.read(lambda tx: tx.find(subscriptions, active=True)):
            mirror.set_subscription(row.unit, row.id, row.pattern)
        self.mirror, self.place = mirror, place
        self._announcer.start_at(place)

    async def renew_snapshot(self) -> None:
        await self._snapshots.renew(self.mirror, self.follow)

    async def follow(self, until: Place | None = None) -> None:
        """Return when all up to there, or all that is committed, can be found. Writes nothing."""
        await self._following.submit(until)

    async def announce(self, *, even_nothing: bool = False) -> None:
        await self._announcer.announce(even_nothing=even_nothing)

    async def catch_up(self, written: Written | None = None, *, even_nothing: bool = False) -> None:
        """After a write: make it found and announced. If that must wait, the write still stands."""
        self._own = written
        with contextlib.suppress(Unavailable, DiskFull):
            await self.follow(written.end if written else None)
            await self.announce(even_nothing=even_nothing)

    async def _follow(self, goals: list[Place | None]) -> list[None]:
        own, self._own = self._own, None
        if own is not None and own.changes and own.after == self.place:
            # Nobody wrote in between, so there is no need to read it back.
            is_read_alike = list(own.terms) == list(self.mirror.indexes.terms)
            await self._apply_batch(own.changes, own.names if is_read_alike else {})
        while not all(goal is not None and goal == self.place for goal in goals):
            batch = await self._database.read(self._next_batch)
            if batch is None:
                log.warning("The change log has left this replica behind. Reading all again")
                await self.load()
                for hook in self.when_rebuilt:
                    hook()
                continue
            if batch:
                await self._apply_batch(batch, {})
            if len(batch) < _BATCH:
                break
        return [None] * len(goals)

    def _next_batch(self, tx: Transaction) -> Sequence[tuple[Change, Row | None]] | None:
        """Each change with the present state of its subject."""
        batch = change_log.changes_after(tx, self.place, _BATCH)
        if batch is None:
            return None
        products = store.publications_by_id(
            tx, (c.subject for c in batch if c.kind == "publication")
        )
        return [
            (change, tx.get(subscriptions, unit=change.unit, id=change.subject))
            if change.kind == "subscription"
            else (change, products.get(change.subject))
            for change in batch
        ]

    async def _apply_batch(
        self, batch: Sequence[tuple[Change, Row | None]], names: Mapping[str, Name]
    ) -> None:
        last = batch[-1][0]
        announced, notices = last.announced or 0, {}
        await self._state.follow([change for change, _ in batch])
        for change, row in batch:
            gained = await self._apply(change, row, names.get(change.subject))
            if change.number > announced:
                notices.update(dict.fromkeys(gained, change.number))
        # Or a restart would match earlier publications against later subscriptions and cards.
        is_due = any(change.kind in ("subscription", "unit", "vocabulary") for change, _ in batch)
        self.place = Place(last.number, last.at)
        self._announcer.add(notices, self.place, announced, is_due=is_due)
        self.moved.fire()

    async def _apply(
        self, change: Change, row: Row | None, parsed: Name | None
    ) -> Iterable[tuple[str, str]]:
        if change.kind == "publication" and row is not None:
            name = self.mirror.set_publication(row, parsed)
            return () if name is None else self._gained_by_rules(row, name, change.before or ())
        if change.kind == "publication":
            # Withdrawn, and trimmed before we came to the withdrawal.
            self.mirror.forget(change.subject)
        elif change.kind == "subscription":
            pattern = row.pattern if row is not None and row.active else None
            self.mirror.set_subscription(change.unit, change.subject, pattern)
        elif change.kind == "vocabulary":
            return await self._apply_vocabulary(change.before)
        elif change.kind == "unit":
            return await self._apply_card(change.unit, change.before)
        return ()

    def _gained_by_rules(self, row: Row, name: Name, old_rules: Sequence[str]) -> Notices:
        for unit in self.mirror.subscribers(name) - {row.unit}:
            reader = self._reader(unit)
            grant = decide(row.unit, row.rules, reader)
            if grant is not None and grant != decide(row.unit, old_rules, reader):
                yield unit, row.id

    async def _apply_card(
        self, unit: str, before: dict[str, object] | None
    ) -> list[tuple[str, str]]:
        if before is None:
            self.mirror.note_new_unit(unit)
            return []
        reader = self._reader(unit)
        old_reader = Reader.of(msgspec.convert(before["card"], UnitCard), reader.workgroups)
        notices = []
        for position in self.mirror.search(self.mirror.patterns[unit].values(), reader):
            listing = self.mirror.listings[position]
            if decide(*listing.audience, reader) != decide(*listing.audience, old_reader):
                notices.append((unit, listing.heading().id))
        if before["suspended"]:
            # Its products were hidden, also from those who subscribed in the meantime.
            own = sa.select(publications).where(store.owned_by(unit)).order_by("position")
            for row in await self._database.read(lambda tx: tx.rows(own)):
                if not row.withdrawn:
                    name = name_of(row, row.unit, self.mirror.vocabulary)
                    notices += self._gained_by_rules(row, name, ())
        return notices

    async def _apply_vocabulary(self, terms_before: int) -> list[tuple[str, str]]:
        mirror, terms = self.mirror, self._lexicon.added.terms
        # Terms are only ever added. The mirror may have gone ahead of the notices: we crashed, or
        # could not store them.
        await in_steps(mirror.reread(terms[:terms_before]))
        readers = {unit: self._reader(unit) for unit in mirror.patterns}
        matched = {}
        for unit, reader in readers.items():
            matched[unit] = mirror.search(mirror.patterns[unit].values(), reader)
            await asyncio.sleep(0)
        await in_steps(mirror.reread(terms))
        notices = []
        for unit, reader in readers.items():
            gained = mirror.search(mirror.patterns[unit].values(), reader) - matched[unit]
            gained -= mirror.indexes.audiences.by_owner[unit]
            notices += [(unit, mirror.listings[at].heading().id) for at in gained]
            await asyncio.sleep(0)
        return notices

    def _reader(self, unit: str) -> Reader:
        # A suspended unit's notices are kept for its return. Access is checked again on sending.
        return self._roster.reader(self._roster.require(unit))
