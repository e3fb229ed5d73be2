"""Other units' products that this node holds, and what it tells their owners about them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable

import sqlalchemy as sa

from talaia.acl.manifests import Manifest, belongs_to
from talaia.node.core import Core
from talaia.node.products.access import no_such_product
from talaia.node.products.folders import Folders
from talaia.node.products.store import Draft, Store
from talaia.node.products.tables import copies, ended_grants, placements
from talaia.node.products.views import manifest_in, shown_fields
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Received
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Forbidden, NotFound, Unavailable
from talaia.wire.protocol.transfers import Holding, Offer, Withdrawal


class Copies:
    def __init__(self, core: Core, store: Store, folders: Folders) -> None:
        self.on_withdrawn: Callable[[Transaction, str], object] = lambda tx, product: None
        self._core = core
        self._store = store
        self._folders = folders
        core.inbox.handle(Withdrawal, self._on_withdrawal)

    def holds(self, tx: Transaction, product: str, sha256: str) -> bool:
        """Only this product's own copies count: knowing a hash must not open another's file."""
        held = tx.get(copies, product=product, sha256=sha256, withdrawn=False)
        return held is not None and self._store.path(sha256).exists()

    def keep(
        self,
        tx: Transaction,
        offer: Offer,
        manifest: Manifest,
        draft: Draft | None,
        *,
        current: bool,
    ) -> None:
        """Record a verified version. `draft` is None where we already have its bytes."""
        if offer.grant <= last_ended_grant(tx, manifest.id):
            raise no_such_product()
        if draft is not None:
            self._store.keep(tx, draft)
        elif not self.holds(tx, manifest.id, manifest.sha256):
            raise Unavailable("The copy held here has just been removed, and is fetched again.")
        which = {"product": manifest.id, "version": manifest.version}
        old = tx.get(copies, **which, sha256=manifest.sha256, withdrawn=False)
        rows = tx.find(copies, product=manifest.id)
        # A restored owner offers an old version, and will need the later one back from us.
        current = current and not any(_is_later(row, manifest) for row in rows)
        for row in rows:
            if row != old and (current or row.version == manifest.version):
                tx.remove(copies, product=row.product, version=row.version)
                self._store.discard(tx, row.sha256)
        terms = {"grant_number": offer.grant, "roles": offer.roles, "manifest": offer.manifest}
        if old is None:
            file = {"owner": manifest.unit, "sha256": manifest.sha256, "fetched_at": time.time()}
            tx.add(copies, **which, **terms, **file, withdrawn=False)
        else:
            tx.change(copies, **which, **terms)
        row = tx.find(copies, **which)[0]
        if old is None or old.grant_number != offer.grant:
            self._core.outbox.send(tx, row.owner, holding_of(row))
        if current:
            self._folders.plan(tx, row)

    async def acknowledge(self, product: str, account: Account) -> Received:
        def record(tx: Transaction) -> Received:
            row = held_copy(tx, product)
            if row is None or not holds_any(account, tuple(row.roles)):
                raise NotFound(
                    "This node holds no copy of that product from another unit. Fetch it first."
                )
            if row.acknowledged_by is None:
                tx.change(
                    copies, product=product, version=row.version, acknowledged_by=account.name
                )
                row = tx.find(copies, product=product, version=row.version)[0]
                self._core.outbox.send(tx, row.owner, holding_of(row))
            return _show(row, tx.find(placements, product=product))

        return await self._core.database.write(record)

    async def all(self, account: Account) -> list[Received]:
        def read(tx: Transaction) -> list[Received]:
            rows = tx.rows(sa.select(copies).order_by(copies.c.fetched_at.desc()))
            placed = defaultdict(list)
            for place in tx.find(placements):
                placed[place.product].append(place)
            return [
                _show(row, placed[row.product])
                for row in rows
                if holds_any(account, tuple(row.roles))
            ]

        return await self._core.database.read(read)

    def _on_withdrawal(self, tx: Transaction, sender: str, withdrawal: Withdrawal) -> None:
        product = withdrawal.id
        if not belongs_to(product, sender):
            raise Forbidden("Only a product's owner can withdraw it.")
        if last_ended_grant(tx, product) < withdrawal.grant:
            tx.put(ended_grants, product=product, grant_number=withdrawal.grant)
        for row in tx.find(copies, product=product, withdrawn=False):
            if row.grant_number <= withdrawal.grant:
                tx.change(copies, product=product, version=row.version, withdrawn=True)
                self._store.discard(tx, row.sha256)
        self.on_withdrawn(tx, product)


def held_copy(tx: Transaction, product: str, version: int | None = None) -> Row | None:
    """That version, or the newest that we hold."""
    held = sa.select(copies).filter_by(product=product, withdrawn=False)
    if version is not None:
        held = held.filter_by(version=version)
    return tx.row(held.order_by(copies.c.version.desc()))


def last_ended_grant(tx: Transaction, product: str) -> int:
    """Below every grant if none has ended."""
    ended = tx.get(ended_grants, product=product)
    return -1 if ended is None else int(ended.grant_number)


def _is_later(copy: Row, offered: Manifest) -> bool:
    """What a restored owner publishes anew has a low number too. Both times are by its clock."""
    is_higher = not copy.withdrawn and copy.version > offered.version
    return is_higher and manifest_in(copy).published_at >= offered.published_at


def holding_of(row: Row) -> Holding:
    return Holding(
        row.product, row.version, row.grant_number, tuple(row.roles), row.acknowledged_by
    )


def _show(row: Row, places: Iterable[Row]) -> Received:
    placed = (place for place in places if place.placed_sha256 == row.sha256)
    return Received(
        **shown_fields(manifest_in(row), tuple(row.roles)),
        state="withdrawn"
        if row.withdrawn
        else "acknowledged"
        if row.acknowledged_by
        else "fetched",
        fetched_at=timestamp(row.fetched_at),
        files=[f"{place.folder}/{place.filename}" for place in placed],
    )
