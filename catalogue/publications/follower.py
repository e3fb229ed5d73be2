"""Follows the change log into the mirror, and tells subscribers what each change opened to them.

The notices of a batch of changes are stored together with the number of its last change. After a
crash the mirror is rebuilt and the log is followed from that number, so no notice is lost.
"""

import asyncio
from collections.abc import Iterable, Iterator, Sequence

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.rules import Reader, decide
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications import store
from talaia.catalogue.publications.mirror import Mirror
from talaia.catalogue.publications.snapshots import Snapshots
from talaia.catalogue.tables import changes, publications, subscriptions
from talaia.naming import Name
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.protocol.publications import name_of
from talaia.wire.roster import Roster
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import in_steps

_BATCH = 500

# A unit, and the ID of a product that it is to be told of.
Notices = Iterator[tuple[str, str]]


class Follower:
    def __init__(
        self, home: Home, database: Database, roster: Roster, lexicon: Lexicon, events: EventLog
    ) -> None:
        self.position = 0
        self.mirror = Mirror(roster.directory)
        self._snapshots = Snapshots(home, database, roster.directory)
        self._database = database
        self._roster = roster
        self._lexicon = lexicon
        self._events = events
        self._following = asyncio.Lock()
        roster.card_hooks.append(self._log_card)

    async def load(self) -> None:
        self.position = await self._database.read(lambda tx: read_state(tx, "followed", 0))
        mirror = await self._snapshots.current_mirror(self._lexicon.added.terms)
        for row in await self._database.read(lambda tx: tx.find(subscriptions, active=True)):
            mirror.set_subscription(row.unit, row.id, row.pattern)
        self.mirror = mirror

    async def renew_snapshot(self) -> None:
        await self._snapshots.renew(self.mirror, self.catch_up)

    async def catch_up(self) -> None:
        """Return when everything committed so far can be found and has been announced."""
        async with self._following:
            while batch := await self._database.read(self._next_batch):
                notices: dict[tuple[str, str], None] = {}
                for change, row in batch:
                    notices.update(dict.fromkeys(await self._apply(change, row)))
                await self._announce(notices, batch[-1][0].number)
                if len(batch) < _BATCH:
                    break

    async def _announce(self, notices: Iterable[tuple[str, str]], position: int) -> None:
        def announce(tx: Transaction) -> None:
            self._events.append(tx, "publication", notices)
            write_state(tx, "followed", position)

        await self._database.write(announce)
        self.position = position

    def _next_batch(self, tx: Transaction) -> Sequence[tuple[Row, Row | None]]:
        """Each change with the present state of its subject."""
        later = sa.select(changes).where(changes.c.number > self.position)
        batch = tx.rows(later.order_by(changes.c.number).limit(_BATCH))
        products = store.publications_by_id(tx, (change.subject for change in batch))
        return [
            (change, tx.get(subscriptions, unit=change.unit, id=change.subject))
            if change.kind == "subscription"
            else (change, products.get(change.subject))
            for change in batch
        ]

    async def _apply(self, change: Row, row: Row | None) -> Iterable[tuple[str, str]]:
        if change.kind in ("vocabulary", "unit"):
            # We may have read this change before the lexicon or the roster has heard of it.
            await self._database.settled()
        if change.kind == "vocabulary":
            return await self._apply_vocabulary(change.before)
        if change.kind == "unit":
            return await self._apply_card(change.unit, change.before)
        assert row is not None
        if change.kind == "subscription":
            self.mirror.set_subscription(row.unit, row.id, row.pattern if row.active else None)
            return ()
        name = self.mirror.set_publication(row)
        return () if name is None else self._gained_by_rules(row, name, change.before or ())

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
            for row in await self._database.read(lambda tx: tx.find(publications, unit=unit)):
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

    def _log_card(self, tx: Transaction, old: UnitCard | None, new: UnitCard) -> None:
        before = old and {
            "card": msgspec.to_builtins(old),
            "suspended": self._roster.directory.is_revoked(old),
        }
        store.log_change(tx, "unit", new.unit, before=before)
