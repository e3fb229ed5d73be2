"""An ordered column: which numbers have a value between two bounds.

It is a B-tree in which every node keeps the bitmap of all the numbers beneath it. A range is
then a few whole nodes and the ends of two leaves, however many entries it covers. The candidates
are narrowed on the way down, so the lower levels cost little.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import MutableSequence
from decimal import Decimal
from math import inf
from operator import le, lt
from typing import Any

from pyroaring import AbstractBitMap, BitMap

Value = int | float | Decimal

# A query copies out part of two leaves and combines a few children on each level.
LEAF_ENTRIES = 512
BRANCH_CHILDREN = 8


class _Leaf:
    __slots__ = ("high", "low", "members", "numbers", "values")

    def __init__(self, values: MutableSequence[Any], numbers: "array[int]") -> None:
        self.values = values
        self.numbers = numbers
        self._summarise()

    def _summarise(self) -> None:
        self.members = BitMap(self.numbers)
        self.low: Value = self.values[0]
        self.high: Value = self.values[-1]

    def add(self, value: Value, number: int) -> "_Leaf | None":
        """Add an entry, and return the upper half if that made the node split."""
        values = self.values
        position = bisect_right(values, value)
        if position and values[position - 1] == value:
            value = values[position - 1]  # equal values share one object
        values.insert(position, value)
        self.numbers.insert(position, number)
        self.members.add(number)
        self.low, self.high = values[0], values[-1]
        if len(values) <= LEAF_ENTRIES:
            return None
        half = len(values) // 2
        upper = _Leaf(values[half:], self.numbers[half:])
        self.values, self.numbers = values[:half], self.numbers[:half]
        self._summarise()
        return upper

    def remove(self, number: int) -> None:
        self.members.remove(number)
        for _ in range(self.numbers.count(number)):
            position = self.numbers.index(number)
            del self.numbers[position], self.values[position]

    def collect(
        self, low: Value, high: Value, strict: bool, among: BitMap, parts: list[BitMap]
    ) -> None:
        find_start, find_stop = (
            (bisect_right, bisect_left) if strict else (bisect_left, bisect_right)
        )
        start, stop = find_start(self.values, low), find_stop(self.values, high)
        if start < stop:
            parts.append(among & BitMap(self.numbers[start:stop], optimize=False))


class _Branch:
    __slots__ = ("children", "high", "low", "members")

    def __init__(self, children: "list[_Leaf | _Branch]") -> None:
        self.children = children
        self._summarise()

    def _summarise(self) -> None:
        self.members: BitMap = BitMap().union(*(child.members for child in self.children))
        self.low: Value = self.children[0].low
        self.high: Value = self.children[-1].high

    def add(self, value: Value, number: int) -> "_Branch | None":
        children = self.children
        position = len(children) - 1
        while position and value < children[position].low:
            position -= 1
        if sibling := children[position].add(value, number):
            children.insert(position + 1, sibling)
        self.members.add(number)
        self.low, self.high = children[0].low, children[-1].high
        if len(children) <= BRANCH_CHILDREN:
            return None
        half = len(children) // 2
        self.children = children[:half]
        self._summarise()
        return _Branch(children[half:])

    def remove(self, number: int) -> None:
        # `low` and `high` are left as they are: wider than needed is still correct.
        self.members.remove(number)
        for child in self.children:
            if number in child.members:
                child.remove(number)
        self.children = [child for child in self.children if child.members]

    def collect(
        self, low: Value, high: Value, strict: bool, among: BitMap, parts: list[BitMap]
    ) -> None:
        precedes = lt if strict else le
        for child in self.children:
            if not precedes(child.low, high):
                break
            if precedes(low, child.low) and precedes(child.high, high):
                parts.append(among & child.members)
            elif precedes(low, child.high) and (within := among & child.members):
                child.collect(low, high, strict, within, parts)


class Column:
    """A number may have several values. `typecode` packs them as in `array`, where they fit."""

    __slots__ = ("_root", "_typecode")

    def __init__(self, typecode: str | None = None) -> None:
        self._typecode = typecode
        self._root: _Leaf | _Branch | None = None

    @property
    def members(self) -> AbstractBitMap:
        return self._root.members if self._root else BitMap()

    def add(self, value: Value, number: int) -> None:
        if self._root is None:
            first: list[Any] = [value]
            values = array(self._typecode, first) if self._typecode else first
            self._root = _Leaf(values, array("I", [number]))
        elif sibling := self._root.add(value, number):
            self._root = _Branch([self._root, sibling])

    def remove(self, number: int) -> None:
        """Remove every value of `number`, if it has any."""
        root = self._root
        if root is None or number not in root.members:
            return
        root.remove(number)
        while isinstance(root, _Branch) and len(root.children) == 1:
            root = root.children[0]
        self._root = root if root.members else None

    def between(self, low: Value, high: Value, among: BitMap) -> BitMap:
        """Those of `among` that have a value from `low` to `high`, ends included."""
        return self._select(low, high, False, among)

    def above(self, value: Value, among: BitMap) -> BitMap:
        return self._select(value, inf, True, among)

    def below(self, value: Value, among: BitMap) -> BitMap:
        return self._select(-inf, value, True, among)

    def _select(self, low: Value, high: Value, strict: bool, among: BitMap) -> BitMap:
        parts: list[BitMap] = []
        if self._root is not None and among:
            self._root.collect(low, high, strict, among, parts)
        return BitMap().union(*filter(None, parts))
