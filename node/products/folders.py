"""Copying fetched products into the folders that subscriptions name.

A file appears there whole, once. It replaces only an untouched earlier version of the same
product, and once it is there it is the user's: moved or deleted, it does not come back.
"""

import asyncio
import contextlib
import functools
import hashlib
import os
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from talaia.naming import fold
from talaia.node.core import Core
from talaia.node.products.filenames import candidate_names
from talaia.node.products.store import Store, file_sha256
from talaia.node.products.subscriptions import Subscriptions
from talaia.node.products.tables import copies, placements, subscriptions
from talaia.node.products.views import manifest_in
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Conflict, Refusal, Tampered
from talaia.wire.home import sync_folder
from talaia.wire.protocol.publications import name_of
from talaia.wire.tasks import Signal


class Folders:
    def __init__(self, core: Core, store: Store, subscribed: Subscriptions) -> None:
        self._core = core
        self._store = store
        self._subscribed = subscribed
        self._planned = Signal()
        self._problems: dict[tuple[str, str], str] = {}

    def start(self) -> None:
        self._core.tasks.repeat(self._fill, "filling folders", when=[self._planned])

    def plan(self, tx: Transaction, copy: Row) -> None:
        """Have this copy put into the folder of each subscription that it matches."""
        if copy.roles:
            # A folder cannot keep a file to some of the people who open it.
            return
        name = name_of(manifest_in(copy), copy.owner, self._core.lexicon.vocabulary)
        for folder in {row.folder for row in self._subscribed.matching(tx, name)} - {None}:
            old = tx.get(placements, product=copy.product, folder=folder)
            pending = old is None or old.placed_sha256 != copy.sha256
            tx.put(
                placements,
                product=copy.product,
                folder=folder,
                wanted_sha256=copy.sha256,
                pending=pending,
            )
            tx.on_commit(self._planned.fire)

    def plan_all(self, tx: Transaction) -> None:
        """A subscription has a new folder, and may match what we already hold."""
        held = sa.select(copies).filter_by(withdrawn=False).order_by(copies.c.version)
        for copy in tx.rows(held):
            self.plan(tx, copy)

    def waiting(self) -> list[Waiting]:
        return [
            Waiting(
                what="download", id=product, unit=None, subject=folder, state="queued", reason=why
            )
            for (product, folder), why in self._problems.items()
        ]

    async def _fill(self) -> None:
        problems = {}
        for place in await self._core.database.read(lambda tx: tx.find(placements, pending=True)):
            try:
                await self._place(place)
            except (OSError, Refusal) as error:
                cause = f"{error.strerror}." if isinstance(error, OSError) else error
                problems[place.product, place.folder] = f"Cannot write to the folder: {cause}"
        self._problems = problems
        if problems:
            raise Conflict("Some folders could not be written to.")

    async def _place(self, place: Row) -> None:
        copy = await self._core.database.read(lambda tx: _copy_for(tx, place))
        done: dict[str, object] = {}
        if copy is not None:
            filename = await self._write(place, copy)
            done = {
                "filename": filename,
                "folded_filename": fold(filename),
                "placed_sha256": copy.sha256,
            }
        # A newer version may have been planned in the meantime.
        still_pending = placements.c.wanted_sha256 != place.wanted_sha256
        this = sa.update(placements).filter_by(product=place.product, folder=place.folder)
        await self._core.database.write(
            lambda tx: tx.run(this.values(pending=still_pending, **done))
        )

    async def _write(self, place: Row, copy: Row) -> str:
        source = self._store.path(copy.sha256)
        for filename in candidate_names(manifest_in(copy).filename, copy.product, copy.version):
            if await self._core.database.read(functools.partial(_is_claimed, place, filename)):
                continue
            replaceable = place.placed_sha256 if filename == place.filename else None
            target = Path(place.folder) / filename
            if await asyncio.to_thread(_put_file, source, copy.sha256, target, replaceable):
                return filename
        raise Conflict("every name for the file is taken.")


def _copy_for(tx: Transaction, place: Row) -> Row | None:
    """The copy to place, unless it has been withdrawn or the folder is no longer wanted."""
    copy = tx.get(copies, product=place.product, sha256=place.wanted_sha256, withdrawn=False)
    wanted = tx.get(subscriptions, folder=place.folder, active=True)
    return copy if copy is not None and wanted is not None and not copy.roles else None


def _is_claimed(place: Row, filename: str, tx: Transaction) -> bool:
    # Folded, because some file systems do not tell letter cases apart.
    same = tx.find(placements, folder=place.folder, folded_filename=fold(filename))
    return any(other.product != place.product for other in same)


def _put_file(source: Path, sha256: str, target: Path, replaceable: str | None) -> bool:
    """Whether `target` now holds the file. It is left alone if it is somebody else's."""
    if os.path.lexists(target):
        present = None if target.is_symlink() or not target.is_file() else file_sha256(target)
        if present == sha256:
            return True
        if present is None or present != replaceable:
            return False
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as original, _unseen_file(target) as (copy, reveal):
        digest = hashlib.sha256()
        while block := original.read(2**20):
            digest.update(block)
            copy.write(block)
        if digest.hexdigest() != sha256:
            raise Tampered("the stored copy is damaged. Run `talaia doctor --repair`.")
        copy.flush()
        os.fsync(copy.fileno())
        reveal()
    sync_folder(target.parent)
    return True


@contextlib.contextmanager
def _unseen_file(target: Path) -> Iterator[tuple[BinaryIO, Callable[[], None]]]:
    """A file that whoever watches the folder cannot see until it is revealed as `target`."""
    hidden = target.with_name(f".talaia-{secrets.token_hex(8)}.part")
    try:
        descriptor = os.open(target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
        nameless = Path(f"/proc/self/fd/{descriptor}")
    except (AttributeError, OSError):
        # Only Linux has files without a name, and not on every file system.
        descriptor, nameless = os.open(hidden, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666), None

    def reveal() -> None:
        if nameless is not None:
            name = hidden if target.exists() else target
            # Giving a descriptor makes Python call linkat, which alone can follow that link.
            os.link(nameless, name, src_dir_fd=descriptor, follow_symlinks=True)
            if name is target:
                return
        hidden.replace(target)

    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file, reveal
    finally:
        hidden.unlink(missing_ok=True)
