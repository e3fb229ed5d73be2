"""Checking every stored file against its hash, and setting about mending those that fail."""

import asyncio
import functools

import sqlalchemy as sa

from talaia.node.core import Core
from talaia.node.products.downloads import Downloads
from talaia.node.products.owned import OwnedProducts
from talaia.node.products.store import Store
from talaia.node.products.tables import copies, versions
from talaia.wire.api.federation import Finding
from talaia.wire.database import Row, Transaction


class Integrity:
    def __init__(
        self, core: Core, store: Store, owned: OwnedProducts, downloads: Downloads
    ) -> None:
        self._core = core
        self._store = store
        self._owned = owned
        self._downloads = downloads

    async def check(self, *, repair: bool) -> Finding:
        hashes = {row.sha256 for row in await self._core.database.read(_stored_files)}
        bad = {h for h in hashes if not await asyncio.to_thread(self._store.is_intact, h)}
        # Read again, because a copy may have been replaced or withdrawn while we were hashing.
        damaged = [r for r in await self._core.database.read(_stored_files) if r.sha256 in bad]
        if not damaged:
            return Finding("stored files", "ok", f"all {len(hashes):,} match their hashes")
        listed = ", ".join(f"{row.product} v{row.version}" for row in damaged[:10])
        detail = f"{len(damaged):,} damaged or missing: {listed}{', ...' if damaged[10:] else ''}"
        if not repair:
            advice = "Run `talaia doctor --repair` to get them again from the units that have them."
            return Finding("stored files", "failed", detail, advice)
        await self._core.database.write(functools.partial(self._set_aside, damaged))
        for row in damaged:
            if row.owner is not None:
                await self._downloads.request(row.product, row.owner, None)
        advice = "They are being fetched again: see `talaia status`. Publish again what nobody has."
        return Finding("stored files", "warning", detail, advice)

    def _set_aside(self, damaged: list[Row], tx: Transaction) -> None:
        for sha256 in {row.sha256 for row in damaged}:
            path = self._store.path(sha256)
            if tx.get(versions, sha256=sha256) is None:
                # Another unit's, which a withdrawal must leave no trace of.
                path.unlink(missing_ok=True)
            elif path.exists():
                # Kept, since a damaged file may still be the best that is left of it.
                path.replace(path.with_suffix(".damaged"))
            tx.run(sa.update(versions).filter_by(sha256=sha256).values(lost=True))
            tx.remove(copies, sha256=sha256, withdrawn=False)
        tx.on_commit(self._owned.file_lost.fire)


def _stored_files(tx: Transaction) -> list[Row]:
    own = sa.select(
        versions.c.product, versions.c.version, versions.c.sha256, sa.null().label("owner")
    )
    held = sa.select(copies.c.product, copies.c.version, copies.c.sha256, copies.c.owner)
    return [*tx.rows(own.filter_by(lost=False)), *tx.rows(held.filter_by(withdrawn=False))]
