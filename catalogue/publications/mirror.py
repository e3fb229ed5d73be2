"""The catalogue's in-memory indexes: what is published, to whom, and who has subscribed to what."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pyroaring import BitMap

from talaia.acl.directory import Directory
from talaia.acl.rules import Reader, parse_rule
from talaia.naming import Name, NameIndex, Pattern, SubscriptionIndex, Vocabulary, fold
from talaia.wire.database import Row
from talaia.wire.protocol.publications import name_of


class Entry(NamedTuple):
    id: str
    unit: str
    rules: tuple[str, ...]


class Mirror:
    """Valid for one vocabulary. Publications are numbered by their position in the change log."""

    def __init__(self, vocabulary: Vocabulary, directory: Directory) -> None:
        self.vocabulary = vocabulary
        self.entries: dict[int, Entry] = {}
        self.positions: dict[str, int] = {}
        self.patterns: dict[str, dict[str, Pattern]] = defaultdict(dict)
        self._directory = directory
        self._names = NameIndex()
        self._by_owner: dict[str, BitMap] = defaultdict(BitMap)
        self._by_rule: dict[tuple[str, str], BitMap] = defaultdict(BitMap)
        self._subscriptions: SubscriptionIndex[tuple[str, str]] = SubscriptionIndex()

    @property
    def subscription_count(self) -> int:
        return len(self._subscriptions)

    def parse_pattern(self, text: str, *, lenient: bool = False) -> Pattern:
        units = self._directory.by_folded_id
        return Pattern.parse(text, self.vocabulary, units=units, lenient=lenient)

    def set_publication(self, row: Row) -> Name | None:
        """Bring a product up to date, and return its name if it is in force."""
        self._drop_publication(row.id)
        if row.withdrawn:
            return None
        name = name_of(row, row.unit, self.vocabulary)
        self.entries[row.position] = Entry(row.id, row.unit, tuple(row.rules))
        self.positions[row.id] = row.position
        self._names.add(row.position, name)
        self._by_owner[row.unit].add(row.position)
        for rule in _keys(row.unit, row.rules):
            self._by_rule[rule].add(row.position)
        return name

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

    def subscribers(self, name: Name) -> set[str]:
        return {unit for unit, _ in self._subscriptions.match(name)}

    def search(self, patterns: Iterable[Pattern], reader: Reader) -> BitMap:
        """The positions of what matches any of the patterns and is open to the reader."""
        matching = BitMap.union(BitMap(), *map(self._names.search, patterns))
        shared = (
            found
            for (owner, rule), found in self._by_rule.items()
            if parse_rule(rule).admits(owner, reader)
        )
        open_to_reader = [matching & found for found in (self._by_owner[reader.unit], *shared)]
        visible = BitMap.union(BitMap(), *open_to_reader)
        for card in self._directory.by_folded_id.values():
            if self._directory.is_revoked(card):
                visible -= self._by_owner[card.unit]
        return visible

    def _drop_publication(self, product: str) -> None:
        position = self.positions.pop(product, None)
        if position is None:
            return
        entry = self.entries.pop(position)
        self._names.remove(position)
        self._by_owner[entry.unit].discard(position)
        for rule in _keys(entry.unit, entry.rules):
            self._by_rule[rule].discard(position)
            if not self._by_rule[rule]:
                del self._by_rule[rule]


def _keys(owner: str, rules: Iterable[str]) -> list[tuple[str, str]]:
    """Only a workgroup's rule depends on whose it is. All owners share a bitmap for any other."""
    return [(owner if parse_rule(rule).workgroups else "", rule) for rule in rules]
