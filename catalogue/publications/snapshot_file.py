"""The file that saves a catalogue from parsing every name when it starts.

It holds the listings, the pickled shelf, the pickled indexes, where the shelf starts, and a tag.
The tag is keyed by the catalogue's key and by the code that gives the rest its meaning, so a
damaged file, a stranger's or another release's is never unpickled. It is only ever a cache.
"""

import contextlib
import hashlib
import hmac
import os
import pickle
import sys
from collections.abc import Iterator
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import IO

from talaia.acl.directory import Directory
from talaia.catalogue.publications.listings import Shelf
from talaia.catalogue.publications.mirror import Mirror
from talaia.wire.home import Home, private_draft
from talaia.wire.tokens import Minter

_OFFSET_BYTES, _TAG_BYTES = 8, 32
_MEANING = ("naming", "acl", "catalogue.publications", "wire.protocol")


def snapshot_path(home: Home) -> Path:
    return home.folder / "index" / "snapshot"


def write_snapshot(home: Home, mirror: Mirror) -> None:
    path = snapshot_path(home)
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with private_draft(path) as draft:
        file = _Tagging(draft, _new_tag(home))
        shelf = Shelf.write(((at, mirror.listings[at]) for at in mirror.indexes.live), file.write)
        mirror.indexes.names.compact()
        pickle.dump(shelf, file, pickle.HIGHEST_PROTOCOL)
        pickle.dump(mirror.indexes, file, pickle.HIGHEST_PROTOCOL)
        file.write(shelf.starts[-1].to_bytes(_OFFSET_BYTES))
        draft.write(file.tag.digest())


def read_mirror(home: Home, directory: Directory) -> Mirror:
    """As the snapshot has it. Without a sound one, it is empty."""
    with _opened(home) as file:
        if file is None:
            return Mirror(directory)
        shelf = _shelf_in(file)
        return Mirror(directory, pickle.load(file), shelf)


def read_shelf(home: Home) -> Shelf | None:
    with _opened(home) as file:
        return None if file is None else _shelf_in(file)


def _shelf_in(file: IO[bytes]) -> Shelf:
    file.seek(-_OFFSET_BYTES - _TAG_BYTES, os.SEEK_END)
    file.seek(int.from_bytes(file.read(_OFFSET_BYTES)))
    shelf: Shelf = pickle.load(file)
    shelf.attach(file)
    return shelf


@contextlib.contextmanager
def _opened(home: Home) -> Iterator[IO[bytes] | None]:
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(snapshot_path(home).open("rb"))
            # Reading it all also brings the listings into the system's cache.
            tag, left = _new_tag(home), os.fstat(file.fileno()).st_size - _TAG_BYTES
            while left > 0 and (block := file.read(min(left, 2**22))):
                tag.update(block)
                left -= len(block)
            sound = file if hmac.compare_digest(tag.digest(), file.read()) else None
        except OSError:
            sound = None
        yield sound


def _new_tag(home: Home) -> hmac.HMAC:
    tag = hmac.new(Minter(home.read_seed(), "snapshot").secret, digestmod=hashlib.sha256)
    tag.update(repr((sys.version_info[:2], sys.byteorder, version("pyroaring"))).encode())
    for package in _MEANING:
        for path in sorted(Path(str(files(f"talaia.{package}"))).rglob("*")):
            if path.suffix in (".py", ".toml"):
                tag.update(path.read_bytes())
    return tag


class _Tagging:
    def __init__(self, file: IO[bytes], tag: hmac.HMAC) -> None:
        self._file, self.tag = file, tag

    def write(self, content: bytes) -> int:
        self.tag.update(content)
        return self._file.write(content)
