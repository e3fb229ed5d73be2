"""One name against many patterns.

Each subscription has a number, and matching strikes numbers out of a bitmap. The conditions of a
pattern take places 0, 1, 2 and so on; a subscription is struck out if no token of the name meets
its condition in some place. At that stage a range asks only that the name has such a value. The
ends of ranges and boxes are then checked in ordered columns.

Rarer shapes, such as several ranges in one pair of braces or a box across the 180th meridian,
are narrowed down in the same way and then settled by the plain matcher.
"""

from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from pyroaring import BitMap

from talaia.naming.column import Column, Value
from talaia.naming.conditions import Condition
from talaia.naming.footprints import Bbox, longitudes
from talaia.naming.name import Name
from talaia.naming.pattern import Pattern
from talaia.naming.quantities import HIGHEST, LOWEST
from talaia.naming.vocabulary import BBOX, Token

K = TypeVar("K", bound=Hashable)

# A field and one of its axes. With a third part, it cannot be mistaken for a token.
_Scale = tuple[str, str, None]
_LATITUDE: _Scale = (BBOX, "latitude", None)
_LONGITUDE: _Scale = (BBOX, "longitude", None)

_Interval = tuple[_Scale, Value, Value]


class _Limits:
    """The ends of the intervals that subscriptions ask for on one scale."""

    def __init__(self) -> None:
        self.members = BitMap()
        self._lows = Column()
        self._highs = Column()

    def add(self, number: int, low: Value, high: Value) -> None:
        self.members.add(number)
        # The open end of a comparison rules nothing out.
        if low != LOWEST:
            self._lows.add(low, number)
        if high != HIGHEST:
            self._highs.add(high, number)

    def remove(self, number: int) -> None:
        self.members.remove(number)
        self._lows.remove(number)
        self._highs.remove(number)

    def missed_by(self, first: Value, last: Value, among: BitMap) -> BitMap:
        """Those of `among` with an interval wholly before `first` or wholly after `last`."""
        return self._lows.above(last, among) | self._highs.below(first, among)


class SubscriptionIndex(Generic[K]):
    def __init__(self) -> None:
        self._number_of: dict[K, int] = {}
        self._keys: dict[int, K] = {}
        self._patterns: dict[int, Pattern] = {}
        # Numbers are used again, which keeps the bitmaps dense.
        self._free_numbers: list[int] = []
        self._all = BitMap()
        self._using_place: list[BitMap] = []
        self._met_by: dict[Token | _Scale, dict[int, BitMap]] = {}
        self._limits: dict[_Scale, _Limits] = {}
        self._for_plain_matcher = BitMap()

    def __len__(self) -> int:
        return len(self._number_of)

    def add(self, key: K, pattern: Pattern) -> None:
        """Subscribe `key` to `pattern`, in place of any pattern that it had."""
        self.remove(key)
        number = self._free_numbers.pop() if self._free_numbers else len(self._number_of)
        self._number_of[key], self._keys[number], self._patterns[number] = number, key, pattern
        self._all.add(number)
        for place, condition in enumerate(pattern.conditions):
            if place == len(self._using_place):
                self._using_place.append(BitMap())
            self._using_place[place].add(number)
            for sign in _signs(condition):
                places = self._met_by.setdefault(sign, {})
                if place not in places:
                    places[place] = BitMap()
                places[place].add(number)
            for scale, low, high in _required_intervals(condition):
                if scale not in self._limits:
                    self._limits[scale] = _Limits()
                self._limits[scale].add(number, low, high)
            if _needs_plain_matcher(condition):
                self._for_plain_matcher.add(number)

    def remove(self, key: K) -> None:
        """Unsubscribe `key`. An unknown key is ignored."""
        number = self._number_of.pop(key, None)
        if number is None:
            return
        del self._keys[number]
        scales: set[_Scale] = set()
        for place, condition in enumerate(self._patterns.pop(number).conditions):
            self._using_place[place].remove(number)
            scales.update(scale for scale, _, _ in _required_intervals(condition))
            for sign in _signs(condition):
                places = self._met_by[sign]
                places[place].remove(number)
                if not places[place]:
                    del places[place]
                if not places:
                    del self._met_by[sign]
        for scale in scales:
            self._limits[scale].remove(number)
            if not self._limits[scale].members:
                del self._limits[scale]
        while self._using_place and not self._using_place[-1]:
            self._using_place.pop()
        self._all.remove(number)
        self._for_plain_matcher.discard(number)
        self._free_numbers.append(number)

    def match(self, name: Name) -> set[K]:
        """The keys of the subscriptions whose patterns match `name`."""
        values = _values_by_scale(name)
        found = self._with_every_place_met([*name.tokens, *values])
        unsettled = found & self._for_plain_matcher
        for scale, intervals in values.items():
            limits = self._limits.get(scale)
            if limits is None or not (asking := found & limits.members):
                continue
            firsts, lasts = zip(*intervals, strict=True)
            found -= limits.missed_by(min(firsts), max(lasts), asking)
            if len(intervals) > 1:
                # The interval asked for may fall in a gap between the name's values.
                unsettled |= asking
        for number in unsettled & found:
            if not self._patterns[number].matches(name):
                found.remove(number)
        return set(map(self._keys.__getitem__, found.to_array()))

    def _with_every_place_met(self, signs: list[Token | _Scale]) -> BitMap:
        met: list[list[BitMap]] = [[] for _ in self._using_place]
        for sign in signs:
            if places := self._met_by.get(sign):
                for place, numbers in places.items():
                    met[place].append(numbers)
        found = self._all.copy()
        for using, meeting in zip(self._using_place, met, strict=True):
            unmet = found & using
            for numbers in meeting:
                unmet -= numbers
            found -= unmet
        return found


def _signs(condition: Condition) -> set[Token | _Scale]:
    """A name must have one of these for the condition to hold."""
    signs: set[Token | _Scale] = set(condition.tokens)
    signs.update((wanted.field, wanted.axis, None) for wanted in condition.ranges)
    if condition.boxes:
        signs.add(_LATITUDE)
    return signs


def _has_one_alternative(condition: Condition) -> bool:
    return len(condition.tokens) + len(condition.ranges) + len(condition.boxes) == 1


def _required_intervals(condition: Condition) -> Iterator[_Interval]:
    if not _has_one_alternative(condition):
        return
    for wanted in condition.ranges:
        yield (wanted.field, wanted.axis, None), wanted.low, wanted.high
    for box in condition.boxes:
        yield _LATITUDE, box[1], box[3]
        if not _reaches_180(box):
            yield _LONGITUDE, box[0], box[2]


def _needs_plain_matcher(condition: Condition) -> bool:
    if _has_one_alternative(condition):
        return any(map(_reaches_180, condition.boxes))
    return bool(condition.ranges or condition.boxes)


def _reaches_180(box: Bbox) -> bool:
    return len(longitudes(box)) > 1


def _values_by_scale(name: Name) -> dict[_Scale, list[tuple[Value, Value]]]:
    values: dict[_Scale, list[tuple[Value, Value]]] = {}
    for field, value in name.quantities:
        values.setdefault((field, value.axis, None), []).append((value.first, value.last))
    if name.bbox is not None:
        values[_LATITUDE] = [(name.bbox[1], name.bbox[3])]
        values[_LONGITUDE] = [*longitudes(name.bbox)]
    return values
