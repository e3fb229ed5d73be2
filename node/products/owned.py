"""The records of this unit's own products. Every change to one goes through `save`."""

from collections.abc import Callable

import sqlalchemy as sa
from msgspec.structs import asdict, replace

from talaia.acl.manifests import open_manifest
from talaia.acl.rules import checked_rules
from talaia.naming import Vocabulary
from talaia.node.core import Core
from talaia.node.products.access import Access
from talaia.node.products.merging import Unsent, merge_product
from talaia.node.products.store import Store
from talaia.node.products.tables import fetch_log, products, versions
from talaia.wire.database import Row, Transaction
from talaia.wire.lexicon import name_digest
from talaia.wire.protocol.publications import ProductRecord, manifest_of, name_of, record_of
from talaia.wire.tasks import Signal

# Of a product that sheds its versions, the log says who fetched the last so many.
_LOGGED_VERSIONS = 1000


class OwnedProducts:
    def __init__(self, core: Core, store: Store, access: Access) -> None:
        self.changed = Signal()
        self.file_lost = Signal()
        # Told when the catalogue shows us a file of our own that we have no record of.
        self.on_forgotten: Callable[[Transaction], object] = lambda tx: None
        # Called inside the transaction, with the row as it was and the record as it now is.
        self.saved_hooks: list[Callable[[Transaction, Row | None, ProductRecord], None]] = []
        self._core = core
        self._store = store
        self._access = access
        core.lexicon.hooks.append(self._apply_vocabulary)

    def save(self, tx: Transaction, record: ProductRecord, **sync_state: object) -> None:
        """Store the record, and withdraw from any reader whom it no longer admits."""
        name = name_of(record, self._core.identity.unit, self._core.lexicon.vocabulary)
        old = tx.get(products, id=record.id)
        state: dict[str, object] = (
            {"synced_revision": 0, "synced_version": 0} if old is None else {}
        )
        state |= {"pending": True, "refusal": None} | sync_state
        tx.put(products, name_digest=name_digest(name), **asdict(record), **state)
        if self.save_version(tx, record):
            tx.on_commit(self.file_lost.fire)
        self._access.review_product(tx, record.id)
        for hook in self.saved_hooks:
            hook(tx, old, record)
        tx.on_commit(self.changed.fire)

    def save_version(self, tx: Transaction, record: ProductRecord) -> bool:
        """Note the record's file among the product's versions. Returns whether it is lost."""
        manifest = manifest_of(record)
        if manifest is None:
            return False
        lost = not self._store.path(manifest.sha256).exists()
        file = {"manifest": record.manifest, "sha256": manifest.sha256, "lost": lost}
        tx.put(versions, product=record.id, version=record.version, rules=record.rules, **file)
        return lost

    def change(self, tx: Transaction, row: Row, **fields: object) -> None:
        self.save(tx, replace(record_of(row, ProductRecord), revision=row.revision + 1, **fields))

    def keep_newest(self, tx: Transaction, product: str, count: int) -> None:
        """Delete the other versions and their files. It is for what is published by the clock."""
        newest_first = sorted(tx.find(versions, product=product), key=lambda row: -row.version)
        for row in newest_first[count:]:
            tx.remove(versions, product=product, version=row.version)
            self._store.discard(tx, row.sha256)
        if newest_first:
            long_gone = fetch_log.c.version <= newest_first[0].version - _LOGGED_VERSIONS
            tx.run(sa.delete(fetch_log).filter_by(product=product).where(long_gone))

    def merge(self, tx: Transaction, theirs: ProductRecord) -> None:
        """Take in the catalogue's record of one of our products."""
        checked_rules(theirs.rules)
        if theirs.manifest is not None:
            open_manifest(theirs.manifest, self._core.identity.card, theirs.id)
        row = tx.get(products, id=theirs.id)
        merged = theirs if row is None else self._merged(tx, row, theirs)
        synced = {"synced_revision": theirs.revision, "synced_version": theirs.version}
        if row is not None and merged == theirs == record_of(row, ProductRecord):
            tx.change(products, id=row.id, pending=False, refusal=None, **synced)
            return
        if merged.version > theirs.version and row is not None:
            synced["synced_version"] = min(theirs.version, row.synced_version)
        if merged.manifest and tx.get(versions, product=merged.id, version=merged.version) is None:
            self.on_forgotten(tx)
        self.save(tx, merged, pending=merged != theirs, **synced)

    def _merged(self, tx: Transaction, row: Row, theirs: ProductRecord) -> ProductRecord:
        unsent = Unsent(row.pending, row.pending and row.version > row.synced_version)
        merged = merge_product(record_of(row, ProductRecord), theirs, unsent)
        manifest = manifest_of(merged)
        if manifest is None or manifest.version == merged.version:
            return merged
        tx.remove(versions, product=row.id, version=manifest.version)
        signed = self._core.identity.key.sign(replace(manifest, version=merged.version))
        return replace(merged, manifest=signed)

    def _apply_vocabulary(self, tx: Transaction, vocabulary: Vocabulary) -> None:
        for row in tx.find(products):
            digest = name_digest(name_of(row, self._core.identity.unit, vocabulary))
            if digest != row.name_digest:
                tx.change(products, id=row.id, name_digest=digest)


def distrust_unsent_changes(tx: Transaction) -> None:
    """After a restore: what the backup had yet to send was probably sent, and then overtaken."""
    tx.run(sa.update(products).values(pending=False, synced_version=products.c.version))
