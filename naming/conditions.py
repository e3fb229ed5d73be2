"""What one element of a pattern asks of a name."""

import msgspec

from talaia.naming.footprints import Bbox, intersect
from talaia.naming.name import Name
from talaia.naming.quantities import Axis, Point
from talaia.naming.vocabulary import Token


class Range(msgspec.Struct, frozen=True):
    """Holds when a value of the field reaches into `low` to `high`, ends included."""

    field: str
    axis: Axis
    low: Point
    high: Point

    def holds(self, name: Name) -> bool:
        for field, value in name.quantities:
            is_comparable = field == self.field and value.axis == self.axis
            if is_comparable and value.first <= self.high and value.last >= self.low:
                return True
        return False


class Condition(msgspec.Struct, frozen=True):
    """Holds when any one of its alternatives does, and so never when it has none."""

    tokens: frozenset[Token] = frozenset()
    ranges: tuple[Range, ...] = ()
    boxes: tuple[Bbox, ...] = ()

    def holds(self, name: Name) -> bool:
        if not self.tokens.isdisjoint(name.tokens):
            return True
        for wanted in self.ranges:
            if wanted.holds(name):
                return True
        if not self.boxes or name.bbox is None:
            return False
        return any(intersect(box, name.bbox) for box in self.boxes)
