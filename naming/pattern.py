"""A pattern, and the plain matcher that defines what it matches."""

from collections.abc import Container

import msgspec

from talaia.naming.binding import bind
from talaia.naming.conditions import Condition, Range
from talaia.naming.errors import NamingError, quoted
from talaia.naming.fields import Field
from talaia.naming.footprints import Bbox, read_bbox, spell_bbox
from talaia.naming.languages import language_labels
from talaia.naming.name import Name
from talaia.naming.ranges import read_comparison, read_range
from talaia.naming.syntax import BRACES, Element, split
from talaia.naming.text import encode
from talaia.naming.vocabulary import BBOX, LABEL, LANGUAGE, UNIT, Token, Vocabulary


class Pattern(msgspec.Struct, frozen=True):
    text: str
    key: str  # equal for two spellings of one pattern, in any order
    words: frozenset[str]  # the folded labels, any of which might be a unit's ID
    conditions: tuple[Condition, ...]

    @classmethod
    def parse(
        cls,
        text: str,
        vocabulary: Vocabulary | None = None,
        *,
        units: Container[str] = (),
        lenient: bool = False,
    ) -> "Pattern":
        """Read a pattern, or raise NamingError.

        A label among `units` (folded IDs) means that owner. `lenient` is for stored patterns:
        a value that no longer fits its field never holds.
        """
        vocabulary = vocabulary or Vocabulary.builtin()
        elements = split(text)
        keys, words, conditions = set(), set(), []
        for element in bind(elements, vocabulary):
            if element.is_access:
                raise NamingError(
                    f"{quoted(element.text)} is an access rule, which cannot be searched for; "
                    "remove it from the pattern."
                )
            alternatives = _Alternatives()
            if element.head and element.operator:
                alternatives.add_values(element, Field(element, vocabulary), lenient)
            else:
                for spelling in element.values or (element.head,):
                    alternatives.add_label(spelling, vocabulary, units)
            keys.add(alternatives.key())
            words |= alternatives.words
            conditions.append(alternatives.condition())
        return cls(
            text="/".join([element.text for element in elements]) or "/",
            key="/".join(sorted(keys)) or "/",
            words=frozenset(words),
            conditions=tuple(dict.fromkeys(conditions)),
        )

    def matches(self, name: Name) -> bool:
        """Whether every element holds. Both indexes give exactly this answer."""
        for condition in self.conditions:  # noqa: SIM110 (twice as fast as all())
            if not condition.holds(name):
                return False
        return True

    def __str__(self) -> str:
        return self.text


class _Alternatives:
    """Collects the ways in which one element can hold."""

    def __init__(self) -> None:
        self.words: set[str] = set()
        self._keys: set[str] = set()
        self._tokens: set[Token] = set()
        self._ranges: list[Range] = []
        self._boxes: list[Bbox] = []

    def key(self) -> str:
        return "|".join(sorted(self._keys))

    def condition(self) -> Condition:
        return Condition(frozenset(self._tokens), tuple(self._ranges), tuple(self._boxes))

    def add_label(self, spelling: str, vocabulary: Vocabulary, units: Container[str]) -> None:
        if spelling in language_labels():
            self._add_text(LANGUAGE, spelling)
            return
        key = vocabulary.key_of(spelling)
        self.words.add(spelling)
        self._keys.add(encode(key))
        self._tokens.add((UNIT, spelling) if spelling in units else (LABEL, key))

    def add_values(self, element: Element, field: Field, lenient: bool) -> None:
        for text in element.values:
            try:
                self._add_value(element, field, text)
            except NamingError:
                if not lenient:
                    raise
                self._keys.add(f"{encode(field.key)}{element.operator}{encode(text)}")

    def _add_value(self, element: Element, field: Field, text: str) -> None:
        if element.operator not in ("=", BRACES):
            self._add_ranges(field, *read_comparison(field, element.operator, text))
        elif field.key == BBOX:
            box = read_bbox(text)
            self._keys.add(f"{BBOX}{{{spell_bbox(box)}}}")
            self._boxes.append(box)
        elif element.operator == BRACES and (
            reading := read_range(field, text, alone=len(element.values) == 1)
        ):
            self._add_ranges(field, *reading)
        elif isinstance(value := field.read(text), str):
            self._add_text(field.key, value)
        else:
            self._add_ranges(field, *read_comparison(field, "=", text))

    def _add_text(self, field: str, value: str) -> None:
        self._keys.add(f"{encode(field)}={encode(value)}")
        self._tokens.add((field, value))

    def _add_ranges(self, field: Field, key: str, ranges: list[Range]) -> None:
        self._keys.add(encode(field.key) + key)
        self._ranges += ranges
