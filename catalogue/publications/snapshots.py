"""Starts the mirror from a snapshot, and keeps that snapshot recent.

A process of its own writes each snapshot, from the one before and the database, so that the
server never pauses for it. Replicas that share a home share the file.
"""

import asyncio
import contextlib
import fcntl
import gc
import logging
import os
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from pathlib import Path

from pyroaring import BitMap

from talaia.acl.directory import Directory
from talaia.catalogue.publications.mirror import Mirror
from talaia.catalogue.publications.reconciling import apply_differences, differences
from talaia.catalogue.publications.snapshot_file import (
    read_mirror,
    read_shelf,
    snapshot_path,
    write_snapshot,
)
from talaia.catalogue.settings import CatalogueSettings
from talaia.naming import Term
from talaia.wire.database import Database, Transaction, make_engine
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.settings import read_settings

log = logging.getLogger("talaia")

# A start parses at most about this many names, which takes two seconds.
SNAPSHOT_AFTER_CHANGES = 10_000


class Snapshots:
    def __init__(self, home: Home, database: Database, directory: Directory) -> None:
        self._home = home
        self._database = database
        self._directory = directory

    async def current_mirror(self, terms: Sequence[Term]) -> Mirror:
        """With all that was published when this was called, and no subscription."""

        def load(tx: Transaction, most: float) -> Mirror | None:
            return _load(tx, self._home, self._directory, terms, most)

        # Parsed here, a great many names would take memory that is never given back.
        mirror = await self._database.read(lambda tx: load(tx, 5 * SNAPSHOT_AFTER_CHANGES))
        if mirror is None:
            log.info("Indexing the publications. Later starts will be quick")
            await self._write(niceness=0)
            mirror = await self._database.read(lambda tx: load(tx, float("inf")))
        assert mirror is not None
        return mirror

    async def renew(self, mirror: Mirror, catch_up: Callable[[], Awaitable[object]]) -> None:
        """Write a snapshot if one is due, and free the memory of the listings that are in it."""
        listings = mirror.listings
        ended = len(listings.shelf.positions) - mirror.publication_count
        is_due = max(len(listings.recent), ended) >= SNAPSHOT_AFTER_CHANGES
        if not (is_due and await self._write(niceness=10)):
            return
        shelf = await asyncio.to_thread(read_shelf, self._home)
        if shelf is not None:
            # The file may know of changes that we have yet to follow.
            await catch_up()
            if mirror.indexes.live - BitMap(listings.recent) <= shelf.positions:
                listings.move_to(shelf)

    async def _write(self, niceness: int) -> bool:
        writer = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__, self._home.folder, str(niceness)),
            stdin=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
            # Ctrl-C is for the server, which then ends this process itself.
            start_new_session=True,
        )
        try:
            _, complaint = await writer.communicate()
        finally:
            if writer.returncode is None:
                writer.kill()
                await writer.wait()
        if writer.returncode:
            cause = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            log.warning("The index could not be saved, so the next start will be slow: %s", cause)
        return not writer.returncode


def _load(
    tx: Transaction, home: Home, directory: Directory, terms: Sequence[Term], most: float
) -> Mirror | None:
    """None if more than `most` names would have to be parsed."""
    with _without_collection():
        mirror = read_mirror(home, directory)
        ended, stale = differences(tx, mirror)
        if len(stale) > most:
            return None
        for _ in mirror.reread(terms):
            pass
        apply_differences(tx, mirror, ended, stale)
    return mirror


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The collector would go through the growing index again and again, and find nothing."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _write_in_this_process(home: Home) -> None:
    folder = snapshot_path(home).parent
    folder.mkdir(mode=0o700, exist_ok=True)
    fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX)
    for abandoned in folder.glob(".*.part"):
        abandoned.unlink()
    database = Database(make_engine(home, read_settings(home, CatalogueSettings).database))

    def load(tx: Transaction) -> Mirror | None:
        return _load(tx, home, Directory(""), Lexicon(database).stored(tx).terms, float("inf"))

    mirror = asyncio.run(database.read(load))
    database.close()
    assert mirror is not None
    write_snapshot(home, mirror)


if __name__ == "__main__":
    os.nice(int(sys.argv[2]))
    _write_in_this_process(Home(Path(sys.argv[1]), "catalogue"))
