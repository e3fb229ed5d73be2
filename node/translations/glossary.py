"""Standard terms in this unit's language, from the vocabulary and from units' own translations."""

import logging

import sqlalchemy as sa

from talaia.naming import decode, encode, fold
from talaia.node.core import Core
from talaia.wire import tables
from talaia.wire.api.translations import TermTranslation
from talaia.wire.database import Transaction
from talaia.wire.errors import BadName, TooMany
from talaia.wire.link import Empty
from talaia.wire.protocol.events import Hello, Versions
from talaia.wire.tasks import Signal
from talaia.wire.term_translations import (
    checked_translation,
    store_translation,
    stored_translations,
    translations_in,
)

_VERSION = "catalogue_translations_version"
log = logging.getLogger("talaia")


class Glossary:
    def __init__(self, core: Core, language: str) -> None:
        self.language = language
        self.added: list[TermTranslation] = []
        self._core = core
        self._by_term: dict[tuple[str, str], TermTranslation] = {}
        self._by_text: dict[str, set[str]] = {}
        self._changed = Signal()
        core.uplink.on("hello", Hello, self._on_hello)
        core.uplink.on("versions", Versions, self._on_versions)

    async def start(self) -> None:
        self._use(await self._core.database.read(stored_translations))
        causes = [self._changed, self._core.uplink.changed]
        self._core.tasks.repeat(self._send_ours, "sending translations", when=causes)

    def term(self, text: str, language: str) -> str:
        """Our own translation, else the vocabulary's, else another unit's, else the text itself."""
        vocabulary = self._core.lexicon.vocabulary
        term = vocabulary.find(text) if language else None
        if term is None:
            return text
        tags = (language.lower(), language.lower().split("-")[0])
        added = next(
            (self._by_term[term.name, t] for t in tags if (term.name, t) in self._by_term), None
        )
        is_official = any(tag in term.translations for tag in tags)
        if added and (added.unit == self._core.identity.unit or not is_official):
            return added.text
        return vocabulary.translate(text, language)

    def name(self, name: str) -> str | None:
        """A name with its standard terms in this unit's language, if that changes anything."""

        def translated(part: str) -> str:
            local = self.term(decode(part), self.language)
            return part if local == decode(part) else encode(local)

        try:
            elements = [
                "=".join(map(translated, element.split("="))) for element in name.split("/")
            ]
        except ValueError:
            return None
        return "/".join(elements) if "/".join(elements) != name else None

    def widened(self, pattern: str) -> str:
        """The pattern, with each label that is a unit's translation also standing for its term."""

        def alternatives(element: str) -> str:
            terms = self._by_text.get(fold(element), ())
            return f"{{{'|'.join(map(encode, [element, *sorted(terms)]))}}}" if terms else element

        return "/".join(map(alternatives, pattern.split("/")))

    async def add(self, given: TermTranslation) -> TermTranslation:
        translation = checked_translation(
            given, self._core.identity.unit, self._core.lexicon.vocabulary
        )

        def keep(tx: Transaction) -> None:
            store_translation(tx, translation, pending=True)
            self._reload_on_commit(tx)

        await self._core.database.write(keep)
        return translation

    async def _send_ours(self) -> None:
        table = tables.term_translations
        unsent = await self._core.database.read(lambda tx: tx.find(table, pending=True))
        for translation in translations_in(unsent) if self._core.uplink.connected else ():
            await self._send(translation)

    async def _send(self, sent: TermTranslation) -> None:
        def mark(tx: Transaction) -> None:
            # Unless somebody has changed it in the meantime.
            if tx.get(
                tables.term_translations,
                term=sent.term,
                language=sent.language,
                unit=sent.unit,
                text=sent.text,
            ):
                store_translation(tx, sent)

        try:
            await self._core.uplink.link.call("PUT", "/catalogue/translations", Empty, sent)
        except (BadName, TooMany) as error:
            log.warning("The catalogue refused the translation of %s: %s", sent.term, error)
        await self._core.database.write(mark)

    def at_restore(self, tx: Transaction) -> None:
        """Ours are now the stale ones, and must not be sent over the catalogue's."""
        tables.write_state(tx, _VERSION, 0)

    async def _on_hello(self, hellos: list[Hello]) -> None:
        def send_ours_again(tx: Transaction) -> None:
            if tables.read_state(tx, _VERSION, 0):
                ours = sa.update(tables.term_translations).filter_by(unit=self._core.identity.unit)
                tx.run(ours.values(pending=True))

        # The catalogue may have been restored from a backup that lacks them.
        if hellos[-1].reset:
            await self._core.database.write(send_ours_again)

    async def _on_versions(self, announced: list[Versions]) -> None:
        version = announced[-1].translations
        if version == await self._core.database.read(lambda tx: tables.read_state(tx, _VERSION, 0)):
            return
        theirs = await self._core.uplink.link.call(
            "GET", "/catalogue/translations", list[TermTranslation]
        )

        def replace(tx: Transaction) -> None:
            unsent = translations_in(tx.find(tables.term_translations, pending=True))
            tx.remove(tables.term_translations)
            for translation in theirs:
                store_translation(tx, translation)
            for translation in unsent:
                store_translation(tx, translation, pending=True)
            tables.write_state(tx, _VERSION, version)
            self._reload_on_commit(tx)

        await self._core.database.write(replace)

    def _reload_on_commit(self, tx: Transaction) -> None:
        stored = stored_translations(tx)
        tx.on_commit(lambda: self._use(stored))

    def _use(self, added: list[TermTranslation]) -> None:
        ours_last = sorted(added, key=lambda one: one.unit == self._core.identity.unit)
        by_text: dict[str, set[str]] = {}
        for one in added:
            by_text.setdefault(fold(one.text), set()).add(one.term)
        self.added, self._by_text = added, by_text
        self._by_term = {(one.term, one.language): one for one in ours_last}
        self._changed.fire()
