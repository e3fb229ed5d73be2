"""Publishing a file, changing who may read it, and withdrawing it."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator, Callable
from pathlib import Path

import sqlalchemy as sa

from talaia import formats
from talaia.acl.manifests import Manifest, product_id
from talaia.acl.rules import checked_rules
from talaia.naming import Bbox, Name
from talaia.node.core import Core
from talaia.node.products.filenames import base_name
from talaia.node.products.owned import OwnedProducts
from talaia.node.products.policies import Policies
from talaia.node.products.store import Draft, Store
from talaia.node.products.sync import CatalogueSync
from talaia.node.products.tables import products, versions
from talaia.node.products.views import manifest_in, product_of, shown_fields
from talaia.wire.api.products import OwnProduct, Product, Upload
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Conflict, NoReaders, NotFound, TooLarge
from talaia.wire.lexicon import name_digest
from talaia.wire.limits import MAX_PRODUCT_BYTES
from talaia.wire.protocol.publications import ProductRecord, publication_of

# Called with the product's ID inside the transaction that stores it.
WhenStored = Callable[[Transaction, str], None]

_WORLD = (-180.0, -90.0, 180.0, 90.0)


class Publishing:
    def __init__(
        self,
        core: Core,
        store: Store,
        owned: OwnedProducts,
        policies: Policies,
        sync: CatalogueSync,
    ) -> None:
        self._core = core
        self._store = store
        self._owned = owned
        self._policies = policies
        self._sync = sync

    async def publish(
        self,
        upload: Upload,
        content: AsyncIterable[bytes],
        size: int = 0,
        when_stored: WhenStored = lambda tx, product: None,
    ) -> OwnProduct:
        # Refuse what can be refused before the upload, when any footprint is still possible.
        await self._rules(upload, self._name(upload, _WORLD))
        _check_size(size)
        self._store.require_room(size)
        async with self._store.upload() as draft:
            await draft.fill(_within_limit(content))
            bbox: Bbox | None = None
            warnings: list[str] = []
            if self._name(upload, None).bbox is None:
                bbox, warnings = await asyncio.to_thread(_footprint, draft.path)
            name = self._name(upload, bbox)
            rules = await self._rules(upload, name)
            await draft.sync()

            def store(tx: Transaction) -> str:
                added = self._add_version(tx, upload, name, rules, draft, bbox)
                when_stored(tx, added)
                return added

            product = await self._core.database.write(store)
        published = await self._once_announced(product)
        published.warnings += warnings
        return published

    async def publish_bytes(
        self, upload: Upload, content: bytes, when_stored: WhenStored = lambda tx, product: None
    ) -> OwnProduct:
        async def whole() -> AsyncIterator[bytes]:
            yield content

        return await self.publish(upload, whole(), len(content), when_stored)

    async def share(self, product: str, texts: list[str]) -> OwnProduct:
        rules = checked_rules(texts)

        def replace_rules(tx: Transaction) -> None:
            row = require_own(tx, product)
            if row.withdrawn:
                raise Conflict("That product is withdrawn. Publish it again to share it.")
            self._owned.change(tx, row, rules=rules)

        await self._core.database.write(replace_rules)
        return await self._once_announced(product)

    async def withdraw(self, product: str) -> OwnProduct:
        """The file stays in our own store, for our own people."""
        await self._core.database.write(
            lambda tx: self._owned.change(tx, require_own(tx, product), withdrawn=True)
        )
        return await self._once_announced(product)

    async def all(self) -> list[OwnProduct]:
        newest_first = sa.select(products).order_by(products.c.published_at.desc(), products.c.id)
        return await self._core.database.read(lambda tx: [*map(self._show, tx.rows(newest_first))])

    async def one(self, product: str) -> OwnProduct:
        return self._show(await self._core.database.read(lambda tx: require_own(tx, product)))

    async def versions(self, product: str) -> list[Product]:
        def read(tx: Transaction) -> list[Product]:
            rows = tx.find(versions, product=require_own(tx, product).id)
            return sorted((product_of(manifest_in(row)) for row in rows), key=lambda p: -p.version)

        return await self._core.database.read(read)

    def _name(self, upload: Upload, bbox: Bbox | None) -> Name:
        owner = self._core.identity.unit
        return Name.parse(upload.name, self._core.lexicon.vocabulary, owner=owner, bbox=bbox)

    async def _rules(self, upload: Upload, name: Name) -> list[str]:
        given = checked_rules([*upload.to, *name.access])
        if given and upload.private:
            raise BadRequest(
                "A product cannot be both private and shared. Leave out one of the two."
            )
        rules = given if given or upload.private else await self._policies.rules_for(name)
        if rules is None:
            raise NoReaders(
                "Nothing was published: no readers are named and no sharing policy applies. "
                "Add --to RULE, or --private to keep it to this unit."
            )
        return rules

    def _add_version(
        self,
        tx: Transaction,
        upload: Upload,
        name: Name,
        rules: list[str],
        draft: Draft,
        bbox: Bbox | None,
    ) -> str:
        us, filename = self._core.identity, base_name(upload.filename)
        same_name = sa.select(products).filter_by(name_digest=name_digest(name))
        old = tx.row(same_name.order_by(products.c.published_at.desc()))
        manifest = Manifest(
            federation=us.federation,
            id=old.id if old else product_id(us.unit, name.key),
            unit=us.unit,
            name=name.text,
            version=_next_version(tx, old) if old else 1,
            size=draft.size,
            sha256=draft.sha256,
            media_type=upload.media_type or formats.media_type(filename),
            filename=filename,
            published_at=timestamp(),
            bbox=bbox,
        )
        record = ProductRecord(
            id=manifest.id,
            revision=old.revision + 1 if old else 1,
            name=manifest.name,
            version=manifest.version,
            published_at=manifest.published_at,
            rules=rules,
            manifest=us.key.sign(manifest),
        )
        self._store.keep(tx, draft)
        self._owned.save(tx, record)
        return record.id

    async def _once_announced(self, product: str) -> OwnProduct:
        await self._sync.settled(products, product)
        return await self.one(product)

    def _show(self, row: Row) -> OwnProduct:
        admitted = self._policies.preview([] if row.withdrawn else row.rules)
        refusal = [f"The catalogue refused it: {row.refusal}"] if row.refusal else []
        return OwnProduct(
            **shown_fields(publication_of(self._core.identity.unit, row, ()), ()),
            state="withdrawn" if row.withdrawn else "queued" if row.pending else "published",
            rules=row.rules,
            readers=admitted.readers,
            warnings=admitted.warnings + refusal,
        )


def require_own(tx: Transaction, product: str) -> Row:
    row = tx.get(products, id=product)
    if row is None:
        raise NotFound(f"This unit has no product {product!r}. See `talaia products`.")
    return row


def _check_size(size: int) -> None:
    if size > MAX_PRODUCT_BYTES:
        raise TooLarge(f"A product has at most {MAX_PRODUCT_BYTES:,} bytes.")


async def _within_limit(content: AsyncIterable[bytes]) -> AsyncIterator[bytes]:
    total = 0
    async for chunk in content:
        total += len(chunk)
        _check_size(total)
        yield chunk


def _next_version(tx: Transaction, product: Row) -> int:
    """After a restore, a reader may have given back a version later than the current one."""
    highest = tx.value(sa.select(sa.func.max(versions.c.version)).filter_by(product=product.id))
    return int(max(product.version, highest or 0)) + 1


def _footprint(path: Path) -> tuple[Bbox | None, list[str]]:
    try:
        with path.open("rb") as stream:
            return formats.footprint(stream), []
    except formats.FormatError as error:
        return None, [f"Published without a footprint, so a search by Bbox will miss it: {error}"]
