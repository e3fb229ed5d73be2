"""The catalogue's in-memory indexes: what is published, to whom, and who has subscribed to what."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pyroaring import BitMap

from talaia.acl.directory import Directory
from talaia.acl.rules import Reader
from talaia.catalogue.publications.audiences import Audiences
from talaia.catalogue.publications.listings import Listing, Listings, Shelf
from talaia.naming import (
    Name,
    NameIndex,
    Pattern,
    SubscriptionIndex,
    Term,
    Vocabulary,
    affected_by,
    fold,
)
from talaia.wire.database import Row

# A page is sought among the newest positions first. Bitmaps work in blocks of 2**16.
_FIRST_WINDOW = 2**16


@dataclass
class Indexes:
    """What a snapshot saves the building of."""

    # The additions to the built-in vocabulary under which the names were read.
    terms: Sequence[Term] = ()
    names: NameIndex = field(default_factory=NameIndex)
    audiences: Audiences = field(default_factory=Audiences)
    positions: dict[str, int] = field(default_factory=dict)
    live: BitMap = field(default_factory=BitMap)


class Mirror:
    """Publications are numbered by their position in the change log."""

    def __init__(
        self, directory: Directory, indexes: Indexes | None = None, shelf: Shelf | None = None
    ) -> None:
        self.indexes = indexes or Indexes()
        self.listings = Listings(shelf)
        self.vocabulary = _vocabulary_with(self.indexes.terms)
        self.patterns: dict[str, dict[str, Pattern]] = defaultdict(dict)
        self._directory = directory
        self._subscriptions: SubscriptionIndex[tuple[str, str]] = SubscriptionIndex()
        self._suspended: tuple[object, object, list[str]] = None, None, []

    @property
    def publication_count(self) -> int:
        return len(self.indexes.live)

    @property
    def subscription_count(self) -> int:
        return len(self._subscriptions)

    @property
    def newest(self) -> int:
        return self.indexes.live.max() if self.indexes.live else 0

    def parse_pattern(self, text: str, *, lenient: bool = False) -> Pattern:
        units = self._directory.by_folded_id
        return Pattern.parse(text, self.vocabulary, units=units, lenient=lenient)

    def set_publication(self, row: Row, parsed: Name | None = None) -> Name | None:
        """Bring a product up to date, and return its name if it is in force.

        `parsed` saves reading the name again. It must have been read under our vocabulary.
        """
        indexes, at = self.indexes, row.position
        held = indexes.positions.get(row.id)
        if held is not None and (row.withdrawn or held != at):
            self.drop(held)
        if row.withdrawn:
            return None
        listing = Listing.of(row)
        # A file's footprint is part of what the name says.
        is_whole = parsed and parsed.text == row.name and not listing.heading().bbox
        name = parsed if parsed and is_whole else _name_in(listing, self.vocabulary)
        if at in indexes.live:
            old = self.listings[at]
            indexes.audiences.remove(at, old.audience)
            if (old.opening, old.audience.owner) != (listing.opening, row.unit):
                del indexes.positions[old.heading().id]
                indexes.names.replace(at, _name_in(old, self.vocabulary), name)
        else:
            indexes.live.add(at)
            indexes.names.add(at, name)
        indexes.positions[row.id] = at
        indexes.audiences.add(at, listing.audience)
        self.listings.recent[at] = listing
        return name

    def forget(self, product: str) -> None:
        if (position := self.indexes.positions.get(product)) is not None:
            self.drop(position)

    def drop(self, position: int) -> None:
        listing = self.listings[position]
        del self.indexes.positions[listing.heading().id]
        self.indexes.live.remove(position)
        self.indexes.names.remove(position)
        self.indexes.audiences.remove(position, listing.audience)
        self.listings.recent.pop(position, None)

    def set_subscription(self, unit: str, subscription: str, text: str | None) -> None:
        if text is None:
            self.patterns[unit].pop(subscription, None)
            self._subscriptions.remove((unit, subscription))
        else:
            pattern = self.patterns[unit][subscription] = self.parse_pattern(text, lenient=True)
            self._subscriptions.add((unit, subscription), pattern)

    def note_new_unit(self, new_unit: str) -> None:
        """From now on its ID, as a label in a pattern, means that owner."""
        word = fold(new_unit)
        for unit, patterns in self.patterns.items():
            for subscription, pattern in list(patterns.items()):
                if word in pattern.words:
                    self.set_subscription(unit, subscription, pattern.text)

    def reread(self, terms: Sequence[Term]) -> Iterator[None]:
        """Change to the vocabulary with these additions, in steps between which one may search.

        Until the last step, a name that the change touches may still be found as it was.
        """
        if list(terms) == list(self.indexes.terms):
            return
        old, new = self.vocabulary, _vocabulary_with(terms)
        self.vocabulary, self.indexes.terms = new, terms
        for unit, patterns in list(self.patterns.items()):
            for subscription, pattern in list(patterns.items()):
                self.set_subscription(unit, subscription, pattern.text)
                yield
        if is_affected := affected_by(old, new):
            for at in self.indexes.live:
                listing = self.listings[at]
                if is_affected(listing.heading().name, listing.audience.owner):
                    self.indexes.names.replace(at, _name_in(listing, old), _name_in(listing, new))
                yield

    def subscribers(self, name: Name) -> set[str]:
        return {unit for unit, _ in self._subscriptions.match(name)}

    def search(
        self, patterns: Iterable[Pattern], reader: Reader, within: BitMap | None = None
    ) -> BitMap:
        """The positions of what matches any of the patterns and is open to the reader."""
        names, narrow = self.indexes.names, self._keeping_open(reader)
        return BitMap().union(*[names.search(each, within, narrow=narrow) for each in patterns])

    def search_newest(
        self, patterns: Sequence[Pattern], reader: Reader, below: int, count: int
    ) -> list[int]:
        """The highest `count` of those positions under `below`, highest first."""
        found: list[int] = []
        top = end = min(below, self.newest + 1)
        width = _FIRST_WINDOW
        while end > 0 and len(found) < count:
            start = max(0, end - width) // _FIRST_WINDOW * _FIRST_WINDOW
            matches = self.search(patterns, reader, span(start, end))
            found += reversed(matches[max(0, len(matches) - count + len(found)) :].to_array())
            # Half as far again as matches at the density met so far would need.
            width = (top - start) * (count - len(found)) * 3 // (2 * len(found)) if found else start
            end, width = start, max(width, 1)
        return found

    def _keeping_open(self, reader: Reader) -> Callable[[BitMap], BitMap]:
        audiences = self.indexes.audiences
        shared = audiences.open_to(reader)

        def keep(candidates: BitMap) -> BitMap:
            visible = BitMap()
            for positions in shared:
                visible |= candidates & positions
            for unit in self._suspended_units():
                visible -= audiences.by_owner[unit]
            return visible

        return keep

    def _suspended_units(self) -> list[str]:
        cards, revocations = self._directory.by_folded_id, self._directory.revocations
        if self._suspended[0] is not cards or self._suspended[1] is not revocations:
            units = [card.unit for card in cards.values() if self._directory.is_revoked(card)]
            self._suspended = cards, revocations, units
        return self._suspended[2]


def span(start: int, end: int) -> BitMap:
    positions = BitMap()
    positions.add_range(start, end)
    return positions


def _vocabulary_with(terms: Sequence[Term]) -> Vocabulary:
    return Vocabulary.builtin().extended(terms) if terms else Vocabulary.builtin()


def _name_in(listing: Listing, vocabulary: Vocabulary) -> Name:
    heading, owner = listing.heading(), listing.audience.owner
    return Name.parse(heading.name, vocabulary, owner=owner, bbox=heading.bbox, lenient=True)
