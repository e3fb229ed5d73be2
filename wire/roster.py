"""The directory of units as a server stores it: cards, revocations and how to reach each unit."""

import time
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any

import sqlalchemy as sa
from msgspec.structs import asdict

from talaia.acl.cards import UnitCard, checked_text
from talaia.acl.directory import Directory
from talaia.acl.keys import peek
from talaia.acl.manifests import owner_prefix
from talaia.acl.rules import Reader
from talaia.wire import tables
from talaia.wire.addresses import Endpoint
from talaia.wire.api.accounts import ROLES
from talaia.wire.api.federation import Unit
from talaia.wire.clock import next_serial, timestamp
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import DiskFull, Unavailable, UnknownUnit
from talaia.wire.memberships import Memberships
from talaia.wire.protocol.membership import Contact, DirectoryPage, UnitEntry
from talaia.wire.tasks import Signal

# Called inside the transaction that stores a unit's new card, with its old one if it had one.
CardHook = Callable[[Transaction, UnitCard | None, UnitCard], None]


class Roster:
    def __init__(self, database: Database, federation: str) -> None:
        self.directory = Directory(federation)
        self.changed = Signal()
        self.version = 0
        # Rises whenever a rule may come to admit other units.
        self.generation = 0
        self.card_hooks: list[CardHook] = []
        # Called inside every transaction that stores anything.
        self.hooks: list[Callable[[Transaction], object]] = []
        self._followed = -1
        self._database = database
        self._signed_cards: dict[str, str] = {}
        self._contacts: dict[str, Contact] = {}
        self._by_prefix: dict[str, str] = {}
        self._readers: dict[int, Reader] = {}
        self._last_contact: dict[str, float] = {}
        self._unsaved_contact: dict[str, float] = {}
        self.memberships = Memberships(self._forget_readers)

    async def load(self) -> None:
        def load(tx: Transaction) -> None:
            self.memberships.load(tx)
            self.follow(tx)
            self._follow_last_contacts(tx)

        await self._database.read_in_turn(load)

    def follow(self, tx: Transaction) -> None:
        """Take in what is stored and not yet in memory: another replica may have stored it."""
        units, revocations = (
            tx.rows(sa.select(table).where(table.c.changed > self._followed))
            for table in (tables.units, tables.revocations)
        )
        version = max((row.changed for row in (*units, *revocations)), default=self._followed)

        def apply() -> None:
            self._followed = version
            signed, revoked = self._signed_cards, self.directory.revocations
            self._apply(
                {r.card: peek(r.card, UnitCard) for r in units if r.card != signed.get(r.unit)},
                {row.serial: row.signed for row in revocations if row.serial not in revoked},
                {r.unit: c for r in units if (c := _contact_in(r)) != self._contacts.get(r.unit)},
                version,
            )

        tx.on_commit(apply)

    async def learn(
        self,
        cards: Iterable[str] = (),
        revocations: Iterable[str] = (),
        contacts: Mapping[str, Contact] = MappingProxyType({}),
    ) -> None:
        """Keep whatever of this is news. Raises Forged for what the catalogue did not sign."""
        known = set(self.directory.revocations.values())
        new_revocations = [signed for signed in revocations if signed not in known]
        new_cards = [s for s in cards if self.directory.is_news(self.directory.open_card(s))]
        new_contacts = {unit: c for unit, c in contacts.items() if c != self._contacts.get(unit)}
        if new_cards or new_revocations or new_contacts:
            await self._database.write(
                lambda tx: self.store(tx, new_cards, new_revocations, new_contacts)
            )

    def store(
        self,
        tx: Transaction,
        cards: Iterable[str] = (),
        revocations: Iterable[str] = (),
        contacts: Mapping[str, Contact] = MappingProxyType({}),
    ) -> None:
        version = next_serial(tables.read_state(tx, "directory_version", 0))
        tables.write_state(tx, "directory_version", version)
        revoked = {self.directory.open_revocation(signed): signed for signed in revocations}
        for serial, signed in revoked.items():
            tx.put(tables.revocations, serial=serial, signed=signed, changed=version)
        stored = {}
        for signed in cards:
            card = self.directory.open_card(signed)
            before = self.stored_card(tx, card.unit)
            if before is not None and before.serial >= card.serial:
                continue
            unknown: dict[str, object] = {} if before else asdict(Contact())
            tx.put(tables.units, unit=card.unit, card=signed, changed=version, **unknown)
            stored[signed] = card
            for hook in self.card_hooks:
                hook(tx, before, card)
        for unit, contact in contacts.items():
            tx.change(tables.units, unit=unit, changed=version, **asdict(contact))
        for on_stored in self.hooks:
            on_stored(tx)
        tx.on_commit(lambda: self._apply(stored, revoked, contacts, version))

    def stored_card(self, tx: Transaction, unit: str) -> UnitCard | None:
        signed = self.stored_signed_card(tx, unit)
        return None if signed is None else peek(signed, UnitCard)

    def stored_signed_card(self, tx: Transaction, unit: str) -> str | None:
        row = tx.get(tables.units, unit=unit)
        return None if row is None else str(row.card)

    def store_new_cards(self, tx: Transaction, cards: Iterable[str]) -> None:
        known = self._signed_cards.values()
        if new := [signed for signed in cards if signed not in known]:
            self.store(tx, new)

    def stored_reader(self, tx: Transaction, unit: str) -> Reader | None:
        """The unit as of this very transaction, which memory may not have caught up with."""
        card = self.stored_card(tx, unit)
        return (
            None if card is None else Reader.of(card, self.memberships.stored_groups_of(tx, unit))
        )

    def require(self, unit: str) -> UnitCard:
        card = self.directory.find(unit)
        if card is None:
            raise UnknownUnit(f"There is no unit {unit!r}. Check the list of units.")
        return card

    def signed_card(self, unit: str) -> str:
        return self._signed_cards[unit]

    def contact(self, unit: str) -> Contact:
        return self._contacts.get(unit, Contact())

    def unit_with_prefix(self, prefix: str) -> str | None:
        return self._by_prefix.get(prefix)

    def reader(self, card: UnitCard) -> Reader:
        cached = self._readers
        if card.serial not in cached:
            roles = (*ROLES, *self.contact(card.unit).roles)
            cached[card.serial] = Reader.of(card, self.memberships.groups_of(card.unit), roles)
        return cached[card.serial]

    def readers(self) -> list[Reader]:
        return [self.reader(card) for card in self.directory.active_cards()]

    def note_contact(self, unit: str) -> None:
        self._last_contact[unit] = self._unsaved_contact[unit] = time.time()

    async def save_last_contacts(self) -> None:
        """Contact is noted in memory, since a write for each request would cost too much."""
        noted, self._unsaved_contact = self._unsaved_contact, {}

        def save(tx: Transaction) -> None:
            if noted:
                update = sa.update(tables.units).filter_by(unit=sa.bindparam("of"))
                times = [{"of": unit, "last_contact": at} for unit, at in noted.items()]
                tx.connection.execute(update, times)
            self._follow_last_contacts(tx)

        try:
            await self._database.write(save)
        except (Unavailable, DiskFull):
            self._unsaved_contact = noted | self._unsaved_contact

    def _follow_last_contacts(self, tx: Transaction) -> None:
        rows = tx.rows(sa.select(tables.units.c.unit, tables.units.c.last_contact))
        stored = {unit: at for unit, at in rows if at}
        tx.on_commit(lambda: setattr(self, "_last_contact", stored | self._unsaved_contact))

    def describe(self, card: UnitCard, connected: bool | None = None) -> Unit:
        contact, seen = self.contact(card.unit), self._last_contact.get(card.unit)
        return Unit(
            unit=card.unit,
            display_name=contact.display_name,
            attributes=card.attributes,
            addresses=contact.addresses,
            roles=contact.roles,
            key=card.key,
            serial=card.serial,
            suspended=self.directory.is_revoked(card),
            last_contact=None if seen is None else timestamp(seen),
            connected=connected,
        )

    def cards(self) -> list[UnitCard]:
        return [card for _, card in sorted(self.directory.by_folded_id.items())]

    async def page(self, since: int) -> DirectoryPage:
        def read(tx: Transaction) -> DirectoryPage:
            both = (tables.units, tables.revocations)
            version = max(tx.value(sa.select(sa.func.max(t.c.changed))) or 0 for t in both)
            # A version from the future means that we were restored from a backup.
            after = since if since <= version else 0
            rows, revocations = (
                tx.rows(sa.select(t).where(t.c.changed > after).order_by(*t.primary_key))
                for t in both
            )
            revoked = set(tx.run(sa.select(tables.revocations.c.serial)).scalars())
            units = []
            for row in rows:
                card = peek(row.card, UnitCard)
                about: dict[str, Any] = asdict(_contact_in(row))
                about["suspended"] = card.serial in revoked
                units.append(UnitEntry(row.unit, row.card, card.attributes, **about))
            return DirectoryPage(units, [row.signed for row in revocations], version)

        return await self._database.read(read)

    def _forget_readers(self) -> None:
        self._readers = {}
        self.generation += 1

    def _apply(
        self,
        cards: dict[str, UnitCard],
        revocations: dict[int, str],
        contacts: Mapping[str, Contact],
        version: int,
    ) -> None:
        self.directory.learn(list(cards.values()), revocations)
        for signed, card in cards.items():
            self._signed_cards[card.unit] = signed
            self._by_prefix[owner_prefix(card.unit)] = card.unit
        self._contacts.update(contacts)
        if cards or revocations or contacts:
            self.version = max(self.version, version)
            self._forget_readers()
            self.changed.fire()


def checked_contact(contact: Contact) -> Contact:
    name = contact.display_name and checked_text(contact.display_name, "A display name")
    return Contact(
        tuple(Endpoint.of_url(url).url() for url in contact.addresses),
        name,
        tuple(checked_text(role, "A role") for role in contact.roles),
    )


def _contact_in(row: Row) -> Contact:
    return Contact(tuple(row.addresses), row.display_name, tuple(row.roles))
