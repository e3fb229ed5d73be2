"""Translations of products. They go to the owner, which shows them under the product's rules."""

import asyncio
import contextlib

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.node.core import Core
from talaia.node.products.access import no_such_product
from talaia.node.products.capability import Products
from talaia.node.products.copies import held_copy
from talaia.node.products.tables import copies, products
from talaia.node.translations.tables import product_translations, seen_translations
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.translations import NewTranslation, Translation
from talaia.wire.clock import next_serial
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound, NothingToFetch, TooMany, Unreachable
from talaia.wire.protocol.translations import Translated, Translations
from talaia.wire.tables import read_state, write_state

MAX_LANGUAGES = 50
_OWNER_TIMEOUT_S = 8


class ProductTranslations:
    def __init__(self, core: Core, capability: Products) -> None:
        self._core = core
        self._unit = core.identity.unit
        self._access = capability.access
        self._fetching = capability.fetching
        core.inbox.handle(Translated, self._on_translated)

    def add(self, tx: Transaction, product: str, new: NewTranslation, account: Account) -> None:
        own, copy = tx.get(products, id=product), held_copy(tx, product)
        original = own or (copy if copy and holds_any(account, tuple(copy.roles)) else None)
        if original is None:
            raise NotFound("This node does not hold that product. Fetch it before translating it.")
        revision = next_serial(read_state(tx, "translation_revision", 0))
        write_state(tx, "translation_revision", revision)
        translated = Translated(product, original.version, new.language.lower(), new.text, revision)
        if own is not None:
            _keep(tx, self._unit, translated)
        else:
            self._core.outbox.send(tx, original.owner, translated)

    async def of(self, product: str, account: Account) -> list[Translation]:
        owner = self._fetching.owner_of(product)
        if owner == self._unit:
            return await self._core.database.read(lambda tx: self._all(tx, product))
        try:
            async with asyncio.timeout(_OWNER_TIMEOUT_S):
                link = self._core.peers.get(owner).link
                shown = await link.call(
                    "GET", f"/peer/products/{product}/translations", Translations
                )
        except (Unreachable, TimeoutError):
            shown = await self._core.database.read(lambda tx: _last_seen(tx, product, owner))
        else:
            await self._core.database.write(lambda tx: _remember(tx, product, shown))
        if not holds_any(account, shown.roles):
            raise no_such_product()
        return shown.translations

    def show_to(self, tx: Transaction, reader: UnitCard, product: str) -> Translations:
        current, grant = self._access.check(tx, reader, product, None)
        shown = []
        for row in _newest_first(tx, product):
            with contextlib.suppress(NotFound, NothingToFetch):
                self._access.check(tx, reader, product, row.version)
                # Readers are not told of each other.
                unit = row.unit if row.unit in (self._unit, reader.unit) else None
                outdated = row.version != current.version
                shown.append(
                    Translation(language=row.language, text=row.text, unit=unit, outdated=outdated)
                )
        return Translations(shown, grant.roles)

    def forget_withdrawn(self, tx: Transaction) -> None:
        held = sa.select(copies.c.product).filter_by(withdrawn=False)
        tx.run(sa.delete(seen_translations).where(seen_translations.c.product.not_in(held)))

    def _all(self, tx: Transaction, product: str) -> list[Translation]:
        own = tx.get(products, id=product)
        if own is None:
            raise no_such_product()
        return [
            Translation(
                language=r.language, text=r.text, unit=r.unit, outdated=r.version != own.version
            )
            for r in _newest_first(tx, product)
        ]

    def _on_translated(self, tx: Transaction, sender: str, translated: Translated) -> None:
        self._access.check(tx, self._core.roster.require(sender), translated.id, translated.version)
        _keep(tx, sender, translated)


def _keep(tx: Transaction, unit: str, translated: Translated) -> None:
    which = {"product": translated.id, "version": translated.version, "unit": unit}
    old = tx.get(product_translations, **which, language=translated.language)
    if old is None and len(tx.find(product_translations, **which)) >= MAX_LANGUAGES:
        raise TooMany(f"A unit translates one version into at most {MAX_LANGUAGES} languages.")
    if old is None or old.revision < translated.revision:
        new = {
            "language": translated.language,
            "text": translated.text,
            "revision": translated.revision,
        }
        tx.put(product_translations, **which, **new)


def _newest_first(tx: Transaction, product: str) -> list[Row]:
    return sorted(
        tx.find(product_translations, product=product), key=lambda r: (-r.version, r.language)
    )


def _remember(tx: Transaction, product: str, shown: Translations) -> None:
    if held_copy(tx, product) is not None:
        tx.put(seen_translations, product=product, translations=msgspec.to_builtins(shown))


def _last_seen(tx: Transaction, product: str, owner: str) -> Translations:
    row = tx.get(seen_translations, product=product)
    if row is None or held_copy(tx, product) is None:
        raise Unreachable(f"{owner} keeps the translations and cannot be reached. Try again later.")
    return msgspec.convert(row.translations, Translations)
