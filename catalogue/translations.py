"""The translations of terms that units add. Like the vocabulary, every unit may read them."""

from msgspec.structs import replace

from talaia.acl.cards import UnitCard
from talaia.catalogue.publications.change_log import log_change
from talaia.wire import tables
from talaia.wire.api.translations import TermTranslation
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import TooMany
from talaia.wire.lexicon import Lexicon
from talaia.wire.routes import route
from talaia.wire.term_translations import (
    checked_translation,
    store_translation,
    stored_translations,
)

MAX_TRANSLATIONS_PER_UNIT = 10_000


class TranslationRoutes:
    def __init__(self, database: Database, lexicon: Lexicon) -> None:
        self._database = database
        self._lexicon = lexicon

    @route("GET", "/catalogue/translations", "unit")
    async def all(self) -> list[TermTranslation]:
        return await self._database.read(stored_translations)

    @route("PUT", "/catalogue/translations", "unit")
    async def add(self, caller: UnitCard, body: TermTranslation) -> None:
        await self.store(checked_translation(body, caller.unit, self._lexicon.vocabulary))

    async def store(self, translation: TermTranslation) -> None:
        def keep(tx: Transaction) -> None:
            store_translation(tx, translation)
            table = tables.term_translations
            if tx.count(table, table.c.unit == translation.unit) > MAX_TRANSLATIONS_PER_UNIT:
                raise TooMany(
                    f"A unit has at most {MAX_TRANSLATIONS_PER_UNIT:,} translations of terms."
                )
            self._lexicon.note_translations(tx)
            log_change(tx, "translations")

        await self._database.write(keep)


class TranslationAdminRoutes:
    def __init__(self, lexicon: Lexicon, translations: TranslationRoutes) -> None:
        self._lexicon = lexicon
        self._translations = translations

    @route("GET", "/api/v1/translations", "viewer")
    async def list_term_translations(self) -> list[TermTranslation]:
        """List the translations that units have added to terms."""
        return await self._translations.all()

    @route("DELETE", "/api/v1/translations", "admin")
    async def remove_term_translation(self, body: TermTranslation) -> None:
        """Remove a unit's translation of a term."""
        emptied = replace(body, text="")
        await self._translations.store(
            checked_translation(emptied, body.unit, self._lexicon.vocabulary)
        )
