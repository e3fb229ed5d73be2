"""The routes for translations of terms and products."""

from talaia.acl.cards import UnitCard
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.translations.glossary import Glossary
from talaia.node.translations.of_products import ProductTranslations
from talaia.wire.api.accounts import Account
from talaia.wire.api.translations import NewTranslation, TermTranslation, Translation
from talaia.wire.database import Database, Transaction
from talaia.wire.protocol.translations import Translations
from talaia.wire.routes import route


class Translating(Capability):
    def __init__(self, core: Core, products: Products, glossary: Glossary) -> None:
        self._core = core
        self._glossary = glossary
        self._discards = products.store.has_discards
        self._of_products = ProductTranslations(core, products)
        self.local_routes = [self]
        self.peer_routes = [_PeerRoutes(core.database, self._of_products)]

    async def start(self) -> None:
        await self._glossary.start()
        self._core.tasks.repeat(
            lambda: self._core.database.write(self._of_products.forget_withdrawn),
            "forgetting translations",
            when=[self._discards],
        )

    def at_restore(self, tx: Transaction) -> None:
        self._glossary.at_restore(tx)

    @route("GET", "/api/v1/translations", "viewer")
    async def list_term_translations(self) -> list[TermTranslation]:
        """List the translations that units have added to terms."""
        return self._glossary.added

    @route("PUT", "/api/v1/translations", "responder")
    async def translate_term(self, body: TermTranslation) -> TermTranslation:
        """Add this unit's translation of a term, for every unit to see. Empty text removes it."""
        return await self._glossary.add(body)

    @route("GET", "/api/v1/products/{id}/translations", "viewer")
    async def list_product_translations(self, caller: Account, id: str) -> list[Translation]:
        """The translations of a product, which its owner shows to whoever may read it."""
        return await self._of_products.of(id, caller)

    @route("POST", "/api/v1/products/{id}/translations", "responder")
    async def translate_product(self, caller: Account, id: str, body: NewTranslation) -> None:
        """Add a translation or a summary of a product that this node holds."""
        await self._core.database.write(lambda tx: self._of_products.add(tx, id, body, caller))


class _PeerRoutes:
    def __init__(self, database: Database, of_products: ProductTranslations) -> None:
        self._database = database
        self._of_products = of_products

    @route("GET", "/peer/products/{id}/translations", "unit")
    async def translations(self, caller: UnitCard, id: str) -> Translations:
        return await self._database.read(lambda tx: self._of_products.show_to(tx, caller, id))
