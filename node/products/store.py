"""The content-addressed store: each file is named by its SHA-256, and appears whole or not at all.

Files enter and leave only inside database writes. Those run one at a time, so a file cannot be
deleted between being stored and being referred to.
"""

import asyncio
import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import time
from collections.abc import AsyncIterable, AsyncIterator
from pathlib import Path

from talaia.node.products.tables import copies, discarded, versions
from talaia.wire.database import Transaction
from talaia.wire.errors import DiskFull
from talaia.wire.home import sync_folder
from talaia.wire.tasks import Signal

# Products never take the last of the disk, so that the database can still take urgent messages.
RESERVE_BYTES = 2**24
_BLOCK_BYTES = 2**20
# On a slow link, what has arrived reaches the disk this soon, to be there after a crash.
_FLUSH_AFTER_S = 0.5


class Draft:
    """A file on its way into the store."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("a+b", buffering=0)
        self._file.seek(0)
        self._hash = hashlib.file_digest(self._file, "sha256")
        self.size = self._file.tell()

    @property
    def sha256(self) -> str:
        return self._hash.hexdigest()

    async def fill(self, chunks: AsyncIterable[bytes]) -> None:
        """Append the chunks, writing one block while the next arrives. A cut keeps what came."""
        loop = asyncio.get_running_loop()
        writing: asyncio.Future[None] = loop.create_future()
        writing.set_result(None)
        block, flushed_at = bytearray(), time.monotonic()
        try:
            async for chunk in chunks:
                block += chunk
                if len(block) >= _BLOCK_BYTES or time.monotonic() - flushed_at > _FLUSH_AFTER_S:
                    await asyncio.shield(writing)
                    writing = loop.run_in_executor(None, self._append, block)
                    block, flushed_at = bytearray(), time.monotonic()
        finally:
            await writing
            await asyncio.to_thread(self._append, block)

    async def sync(self) -> None:
        await asyncio.to_thread(os.fsync, self._file.fileno())

    def start_over(self) -> None:
        self._file.truncate(0)
        self._hash, self.size = hashlib.sha256(), 0

    def close(self) -> None:
        self._file.close()

    def _append(self, block: bytearray) -> None:
        # For every block, since transfers that each fit at their start may not fit together.
        if block and len(block) > _room_in(self.path.parent):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rest = memoryview(block)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._hash.update(block)
        self.size += len(block)


class Store:
    def __init__(self, folder: Path) -> None:
        self.has_discards = Signal()
        self._folder = folder
        self._drafts = folder / "partial"
        folder.mkdir(mode=0o700, exist_ok=True)
        self._drafts.mkdir(exist_ok=True)

    def path(self, sha256: str) -> Path:
        return self._folder / sha256[:2] / sha256

    def require_room(self, size: int) -> None:
        room = _room_in(self._folder)
        if size > room:
            raise DiskFull(
                f"The node's disk is full: this needs {size / 1e6:,.1f} MB, and "
                f"{max(0, room) / 1e6:,.1f} MB can be spared. Free some space."
            )

    @contextlib.asynccontextmanager
    async def upload(self) -> AsyncIterator[Draft]:
        """A draft that is deleted unless it is kept."""
        path = self._drafts / f"upload.{secrets.token_hex(8)}"
        try:
            with contextlib.closing(Draft(path)) as draft:
                yield draft
        finally:
            path.unlink(missing_ok=True)

    @contextlib.asynccontextmanager
    async def download(self, product: str, sha256: str) -> AsyncIterator[Draft]:
        """A draft that carries on from where the last attempt stopped."""
        path = self._drafts / f"{product}.{sha256}"
        with contextlib.closing(await asyncio.to_thread(Draft, path)) as draft:
            try:
                yield draft
            except OSError:
                # Most likely the disk is full, and half a file is no use to anyone.
                draft.start_over()
                raise

    def drop_drafts(self, product: str) -> None:
        for path in self._drafts.glob(f"{product}.*"):
            path.unlink(missing_ok=True)

    def drop_drafts_except(self, products: set[str]) -> None:
        for path in self._drafts.iterdir():
            if path.stem not in products:
                path.unlink()

    def keep(self, tx: Transaction, draft: Draft) -> None:
        """Move a synced draft into the store. It replaces a twin, which may have been damaged."""
        path = self.path(draft.sha256)
        if not path.parent.exists():
            path.parent.mkdir()
            sync_folder(self._folder)
        draft.path.replace(path)
        sync_folder(path.parent)

    def discard(self, tx: Transaction, sha256: str) -> None:
        tx.put(discarded, sha256=sha256)
        tx.on_commit(self.has_discards.fire)

    def delete_discarded(self, tx: Transaction) -> None:
        for (sha256,) in tx.find(discarded):
            if not (
                tx.get(versions, sha256=sha256) or tx.get(copies, sha256=sha256, withdrawn=False)
            ):
                self.path(sha256).unlink(missing_ok=True)
            tx.remove(discarded, sha256=sha256)

    def is_intact(self, sha256: str) -> bool:
        try:
            return file_sha256(self.path(sha256)) == sha256
        except OSError:
            return False


def _room_in(folder: Path) -> int:
    return shutil.disk_usage(folder).free - RESERVE_BYTES


def file_sha256(path: Path) -> str:
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()
