"""Getting our own files back from their readers, after a restore or when the store is damaged.

Nothing is taken on a reader's word: the manifest is ours, and the bytes must match it.
"""

import asyncio
import functools

import sqlalchemy as sa

from talaia.acl.errors import Forged
from talaia.acl.keys import verify
from talaia.acl.manifests import Manifest, open_manifest
from talaia.acl.rules import rule_for
from talaia.node.core import Core
from talaia.node.products.access import Access
from talaia.node.products.owned import OwnedProducts
from talaia.node.products.receiving import receive_file
from talaia.node.products.store import Draft, Store
from talaia.node.products.sync import CatalogueSync
from talaia.node.products.tables import products, versions
from talaia.node.products.views import manifest_in
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import NotFound, Tampered
from talaia.wire.protocol.publications import ProductRecord
from talaia.wire.protocol.transfers import HeldCopy
from talaia.wire.tables import read_state, write_state

_UNITS_TO_ASK = "units_to_ask_for_copies"


class Reclaiming:
    def __init__(
        self, core: Core, store: Store, owned: OwnedProducts, access: Access, sync: CatalogueSync
    ) -> None:
        self._core = core
        self._store = store
        self._owned = owned
        self._access = access
        self._sync = sync
        self._asking: dict[str, asyncio.Task[None]] = {}
        self._one_file_at_a_time = asyncio.Lock()

    def start(self) -> None:
        self._core.tasks.repeat(
            self._ask_everyone, "planning recovery", when=[self._owned.file_lost]
        )

    def after_restore(self, tx: Transaction) -> None:
        """Even with no file lost, we have forgotten who holds what."""
        write_state(tx, _UNITS_TO_ASK, self._core.peers.units())
        tx.on_commit(self._owned.file_lost.fire)

    async def waiting(self) -> list[Waiting]:
        return [
            Waiting(
                what="download",
                id=row.product,
                unit=None,
                subject=f"{manifest_in(row).name} (our own, version {row.version})",
                state="queued" if self._asking else "failed",
                reason="Asking its readers for their copy."
                if self._asking
                else "The file is lost, and no reader has it. Publish it again, or withdraw it.",
            )
            for row in await self._core.database.read(_lost_in_force)
        ]

    async def _ask_everyone(self) -> None:
        lost, forgotten = await self._core.database.read(
            lambda tx: (_lost_in_force(tx), read_state(tx, _UNITS_TO_ASK, []))
        )
        for unit in self._core.peers.units():
            if lost or unit in forgotten:
                if unit in self._asking:
                    self._asking[unit].cancel()
                ask, heard = functools.partial(self._ask, unit), self._core.peers.heard[unit]
                signs = [heard, self._sync.progressed]
                self._asking[unit] = self._core.tasks.repeat(
                    ask, f"asking {unit} for copies", when=signs
                )

    async def _ask(self, unit: str) -> None:
        if not self._sync.is_current:
            # The catalogue may know that a product has been withdrawn since the backup.
            return
        link = self._core.peers.get(unit).link
        held = await link.call("GET", "/peer/copies", list[HeldCopy])
        for row in await self._core.database.write(lambda tx: self._note(tx, unit, held)):
            async with self._one_file_at_a_time:
                await self._take_back(unit, row)

        def cross_off(tx: Transaction) -> None:
            rest = [other for other in read_state(tx, _UNITS_TO_ASK, []) if other != unit]
            write_state(tx, _UNITS_TO_ASK, rest)

        await self._core.database.write(cross_off)
        self._asking.pop(unit).cancel()

    def _note(self, tx: Transaction, unit: str, held: list[HeldCopy]) -> list[Row]:
        """Record what the unit holds, and return the versions that we need from it."""
        needed: list[Row] = []
        us = self._core.identity
        for copy in held:
            try:
                manifest = open_manifest(copy.manifest, us.card, copy.holding.id)
            except Forged:
                continue
            which = {"product": manifest.id, "version": manifest.version}
            if tx.get(versions, **which) is None:
                self._adopt(tx, unit, copy)
            self._access.note_holding(tx, unit, copy.holding, proven=True)
            needed += tx.find(versions, **which, lost=True)
        return needed

    def _adopt(self, tx: Transaction, unit: str, copy: HeldCopy) -> None:
        """The catalogue has no record of it. All we know of its rules: they admitted this unit."""
        try:
            # Not a former key, which may have been stolen.
            manifest = verify(copy.manifest, Manifest, self._core.identity.key.public)
        except Forged:
            return
        record = ProductRecord(
            id=manifest.id,
            revision=1,
            name=manifest.name,
            version=manifest.version,
            published_at=manifest.published_at,
            rules=[rule_for(unit, role) for role in copy.holding.roles or (None,)],
            manifest=copy.manifest,
        )
        if tx.get(products, id=manifest.id) is None:
            self._owned.save(tx, record)
        else:
            # It does not become current, since the product's other readers may not be its own.
            self._owned.save_version(tx, record)

    async def _take_back(self, unit: str, version: Row) -> None:
        manifest = manifest_in(version)

        def keep(draft: Draft, tx: Transaction) -> None:
            self._store.keep(tx, draft)
            tx.run(sa.update(versions).filter_by(sha256=manifest.sha256).values(lost=False))

        if not await self._core.database.read(
            lambda tx: tx.get(versions, sha256=manifest.sha256, lost=True)
        ):
            return
        link, pacer = self._core.peers.get(unit).link, self._core.bandwidth.receiving
        path = f"/peer/copies/{manifest.id}?version={manifest.version}"
        async with self._store.download(manifest.id, manifest.sha256) as draft:
            self._store.require_room(manifest.size - draft.size)
            try:
                await receive_file(link, path, manifest, draft, pacer)
            except (NotFound, Tampered):
                # Another reader may have a sound copy.
                return
            await self._core.database.write(functools.partial(keep, draft))


def _lost_in_force(tx: Transaction) -> list[Row]:
    current = (products.c.id == versions.c.product) & (products.c.version == versions.c.version)
    lost = sa.select(versions).join(products, current).where(versions.c.lost, ~products.c.withdrawn)
    return list(tx.rows(lost))
