"""The node client's methods for translations of terms and products."""

from talaia.client.base import Client, segment
from talaia.wire.api.translations import NewTranslation, TermTranslation, Translation


class TranslationMethods(Client):
    async def translate_term(self, term: str, language: str, text: str) -> TermTranslation:
        """Empty text takes this unit's translation back."""
        return await self._call(
            "PUT", "translations", TermTranslation, TermTranslation(term, language, text)
        )

    async def term_translations(self) -> list[TermTranslation]:
        return await self._call("GET", "translations", list[TermTranslation])

    async def translate_product(self, id: str, language: str, text: str) -> None:
        await self._call(
            "POST", f"products/{segment(id)}/translations", dict, NewTranslation(language, text)
        )

    async def product_translations(self, id: str) -> list[Translation]:
        return await self._call("GET", f"products/{segment(id)}/translations", list[Translation])
