"""Each publication as results show it, already encoded, so that a page needs no database.

Most lie in the snapshot's file, where they cost no memory. The newest are kept here.
"""

import os
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import msgspec
from pyroaring import BitMap

from talaia.catalogue.publications.audiences import Audience
from talaia.naming import Bbox
from talaia.wire.database import Row
from talaia.wire.protocol.publications import publication_of

# About 80 MB.
NEWEST_IN_MEMORY = 200_000


class Listing(NamedTuple):
    stamp: int
    audience: Audience
    # The JSON object that every reader gets, left open for the keys that depend on who reads.
    opening: bytes

    @classmethod
    def of(cls, row: Row) -> "Listing":
        opening = msgspec.json.encode(publication_of(row.unit, row, ()))[:-1]
        return cls(row.stamp, Audience(row.unit, tuple(row.rules)), opening)

    def heading(self) -> "Heading":
        return _read_heading(self.opening + b"}")


class Heading(msgspec.Struct):
    id: str
    name: str = msgspec.field(name="CD")
    bbox: Bbox | None = None


_read_heading = msgspec.json.Decoder(Heading).decode


@dataclass
class Shelf:
    """Where each listing lies in a file, in order of position. It never changes."""

    positions: BitMap = field(default_factory=BitMap)
    stamps: "array[int]" = field(default_factory=lambda: array("q"))
    audiences: list[Audience] = field(default_factory=list)
    # One more than there are listings: each ends where the next starts.
    starts: "array[int]" = field(default_factory=lambda: array("Q", [0]))
    descriptor: int = -1
    # The end of the listings, and where it starts. Pages show the newest most.
    tail: bytes = b""
    tail_start: int = 0

    @classmethod
    def write(
        cls, listings: Iterable[tuple[int, Listing]], write: Callable[[bytes], int]
    ) -> "Shelf":
        shelf, shared = cls(), dict[Audience, Audience]()
        for position, (stamp, audience, opening) in listings:
            shelf.positions.add(position)
            shelf.stamps.append(stamp)
            shelf.audiences.append(shared.setdefault(audience, audience))
            shelf.starts.append(shelf.starts[-1] + write(opening))
        shelf.positions.run_optimize()
        return shelf

    def attach(self, file: IO[bytes]) -> None:
        """The file stays readable for as long as this is in use, even if it is replaced."""
        self.descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.descriptor)
        self.tail_start = self.starts[max(0, len(self.stamps) - NEWEST_IN_MEMORY)]
        self.tail = os.pread(self.descriptor, self.starts[-1] - self.tail_start, self.tail_start)

    def stamps_of(self, first: int, last: int) -> Iterable[tuple[int, int]]:
        rank = self.positions.rank
        stretch = slice(rank(first) - (first in self.positions), rank(last))
        return zip(self.positions[stretch], self.stamps[stretch], strict=True)

    def stamp_at(self, position: int) -> int | None:
        is_here = position in self.positions
        return self.stamps[self.positions.rank(position) - 1] if is_here else None


class Listings:
    """Only positions that are in force may be asked for."""

    def __init__(self, shelf: Shelf | None = None) -> None:
        self.shelf = shelf or Shelf()
        self.recent: dict[int, Listing] = {}

    def __getitem__(self, position: int) -> Listing:
        ((audience, opening),) = self.read([position])
        return Listing(self.stamp_at(position), audience, opening)

    def stamp_at(self, position: int) -> int:
        listing = self.recent.get(position)
        stamp = listing.stamp if listing else self.shelf.stamp_at(position)
        assert stamp is not None
        return stamp

    def read(self, positions: Iterable[int]) -> Iterator[tuple[Audience, bytes]]:
        shelf, recent = self.shelf, self.recent
        rank, audiences, starts = shelf.positions.rank, shelf.audiences, shelf.starts
        tail, tail_start = shelf.tail, shelf.tail_start
        for position in positions:
            if position in recent:
                yield recent[position][1:]
                continue
            index = rank(position) - 1
            start, end = starts[index], starts[index + 1]
            if start >= tail_start:
                yield audiences[index], tail[start - tail_start : end - tail_start]
            else:
                yield audiences[index], os.pread(shelf.descriptor, end - start, start)

    def move_to(self, shelf: Shelf) -> None:
        """Read from a newer file, which must hold all that is in force and not recent."""
        self.shelf = shelf
        self.recent = {
            position: listing
            for position, listing in self.recent.items()
            if shelf.stamp_at(position) != listing.stamp
        }
