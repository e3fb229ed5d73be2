"""A pattern as parts that can be shown and edited. Its text is the only state that Find has."""

from typing import NamedTuple

from talaia.naming import Bbox, Vocabulary, decode, encode
from talaia.naming.binding import bind
from talaia.naming.footprints import read_bbox
from talaia.naming.syntax import BRACES, Element, split
from talaia.naming.vocabulary import BBOX

ORDERED_TYPES = ("number", "date", "time")


class Span(NamedTuple):
    """The ends, both included, that a pattern sets for a field. An empty end is open."""

    field: str
    type: str
    low: str = ""
    high: str = ""


class PatternParts:
    """Give it a pattern that is known to parse."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self.elements = bind(split(text), vocabulary)

    def has(self, element: str) -> bool:
        return any(self._key(each) == self._key(split(element)[0]) for each in self.elements)

    def adding(self, element: str) -> str:
        texts = [each.text for each in self.elements]
        last = self.elements[-1] if self.elements else None
        term = last and not last.operator and self._vocabulary.term_of(last.head)
        # A field's name at the end would take what follows it as its value.
        return "/".join([element, *texts] if term and term.type else [*texts, element])

    def without(self, unwanted: Element) -> str:
        return "/".join(each.text for each in self.elements if each != unwanted)

    def without_field(self, field: str) -> str:
        term = self._vocabulary.find(field)
        return "/".join(
            each.text
            for each in self.elements
            if not (term and each.operator and self._vocabulary.term_of(each.head) == term)
        )

    def with_span(self, field: str, low: str, high: str) -> str:
        name, low, high = encode(field), encode(low), encode(high)
        condition = ""
        if low and high:
            condition = f"{name}={low}" if low == high else f"{name}{{{low}..{high}}}"
        elif low or high:
            condition = f"{name}>={low}" if low else f"{name}<={high}"
        return "/".join(filter(None, [self.without_field(field), condition]))

    def spans(self) -> list[Span]:
        """Those conditions that two ends can express. `>`, `<` and alternatives stay as text."""
        spans: dict[str, Span] = {}
        for element in self.elements:
            term = self._vocabulary.term_of(element.head)
            if term and term.type in ORDERED_TYPES and (ends := _ends(element, term.type)):
                known = spans.get(term.name, Span(term.name, term.type))
                spans[term.name] = known._replace(
                    low=ends[0] or known.low, high=ends[1] or known.high
                )
        return list(spans.values())

    def box(self) -> Bbox | None:
        boxes = (each for each in self.elements if each.head == BBOX and len(each.values) == 1)
        return next((read_bbox(each.values[0]) for each in boxes), None)

    def _key(self, element: Element) -> list[str]:
        return [*map(self._vocabulary.key_of, (element.head, element.operator, *element.values))]


def _ends(element: Element, field_type: str) -> tuple[str, str] | None:
    if len(element.values) != 1:
        return None
    # Values come folded, and a moment is written with a capital T and Z.
    value = decode(element.values[0]).upper()
    if element.operator != BRACES:
        return {"=": (value, value), ">=": (value, ""), "<=": ("", value)}.get(element.operator)
    low, found, high = value.partition("..")
    if not found and field_type == "number":
        # The first character may be a minus sign.
        low, found, high = value[1:].partition("-")
        low = value[0] + low
    return (low.strip(), high.strip()) if found else None
