"""Keeping the node's copies of the directory and the vocabulary in step with the catalogue."""

from talaia.node.identity import Identity
from talaia.node.network.uplink import Uplink
from talaia.wire.database import Database
from talaia.wire.lexicon import Lexicon
from talaia.wire.link import Empty
from talaia.wire.protocol.events import Hello, Terms, Versions
from talaia.wire.protocol.membership import Contact, DirectoryPage
from talaia.wire.roster import Roster
from talaia.wire.tables import read_state, write_state

_VERSION = "catalogue_directory_version"


class DirectorySync:
    def __init__(
        self,
        database: Database,
        identity: Identity,
        roster: Roster,
        lexicon: Lexicon,
        uplink: Uplink,
    ) -> None:
        self._database = database
        self._identity = identity
        self._roster = roster
        self._lexicon = lexicon
        self._uplink = uplink
        self._link = uplink.link
        uplink.on("hello", Hello, self._on_hello)
        uplink.on("versions", Versions, self._on_versions)

    async def announce_contact(self) -> None:
        if self._uplink.connected:
            await self._send_contact()

    async def _send_contact(self) -> None:
        contact = self._identity.contact()
        if contact != self._roster.contact(self._identity.unit):
            await self._link.call("PUT", "/catalogue/contact", Empty, contact)

    async def _on_hello(self, hellos: list[Hello]) -> None:
        if hellos[-1].reset:
            # Signing in again shows our card to a catalogue that may have forgotten it.
            self._link.sign_out()
            await self._database.write(lambda tx: write_state(tx, _VERSION, 0))

    async def _on_versions(self, announced: list[Versions]) -> None:
        since = await self._database.read(lambda tx: read_state(tx, _VERSION, 0))
        if announced[-1].directory != since:
            await self._fetch_directory(since)
        await self._send_contact()
        if announced[-1].vocabulary != self._lexicon.added.version:
            terms = await self._link.call("GET", "/catalogue/terms", Terms)
            await self._database.write(lambda tx: self._lexicon.store(tx, terms))

    async def _fetch_directory(self, since: int) -> None:
        page = await self._link.call(
            "GET", "/catalogue/units", DirectoryPage, query={"since": since}
        )
        contacts = {
            entry.unit: Contact(entry.addresses, entry.display_name, entry.roles)
            for entry in page.units
        }
        await self._roster.learn((entry.card for entry in page.units), page.revocations, contacts)
        await self._database.write(lambda tx: write_state(tx, _VERSION, page.version))
