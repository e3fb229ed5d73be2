"""A name, parsed into everything that is true of it."""

import re
from itertools import pairwise

import msgspec

from talaia.naming.binding import bind
from talaia.naming.errors import NamingError, quoted
from talaia.naming.fields import Field
from talaia.naming.footprints import Bbox, checked_bbox, read_bbox, spell_bbox
from talaia.naming.languages import DEFAULT_LANGUAGE, language_labels, with_broader_languages
from talaia.naming.quantities import Quantity
from talaia.naming.syntax import Element, split
from talaia.naming.text import encode, fold
from talaia.naming.vocabulary import BBOX, LABEL, LANGUAGE, UNIT, Token, Vocabulary

# Even as fields of the vocabulary, these read as the rest of a rule when they follow one.
_RULE_ATTRIBUTES = frozenset(["country", "state", "region", "discipline", "role", "workgroup"])
_ZERO_PADDED = re.compile(r"0[0-9]+")
_DEFAULT_LANGUAGE_KEY = f"{LANGUAGE}={DEFAULT_LANGUAGE}"


class Name(msgspec.Struct, frozen=True):
    text: str  # the owner's spelling, without access rules
    key: str  # equal for two spellings of one name
    access: tuple[str, ...]
    bbox: Bbox | None
    # What patterns are matched against, with all that the vocabulary and the system add.
    tokens: frozenset[Token]
    quantities: tuple[tuple[str, Quantity], ...]

    @classmethod
    def parse(
        cls,
        text: str,
        vocabulary: Vocabulary | None = None,
        *,
        owner: str | None = None,
        bbox: Bbox | None = None,
        lenient: bool = False,
    ) -> "Name":
        """Read a name, or raise NamingError.

        `owner` becomes its `Unit`, and `bbox` its footprint unless it gives one. `lenient` is
        for stored names: a value that no longer fits its field is kept as text.
        """
        vocabulary = vocabulary or Vocabulary.builtin()
        elements, access = _set_access_aside(split(text), vocabulary)
        if not elements:
            raise NamingError("The name is empty; give at least one label, such as Scenario/Flood.")
        facts = _Facts(vocabulary, owner, lenient)
        for element in bind(elements, vocabulary):
            facts.add(element)
        facts.add_derived(bbox)
        return cls(
            text="/".join([element.text for element in elements]),
            key=facts.key(),
            access=access,
            bbox=facts.bbox,
            tokens=frozenset(facts.tokens),
            quantities=tuple(facts.quantities),
        )

    def __str__(self) -> str:
        return self.text


def _set_access_aside(
    elements: list[Element], vocabulary: Vocabulary
) -> tuple[list[Element], tuple[str, ...]]:
    rules = []
    for element in elements:
        if element.operator not in ("", "="):
            raise NamingError(
                f"{quoted(element.text)} is a condition, which only a pattern may hold; in a "
                "name use =, or as text write < > { } as %3C %3E %7B %7D."
            )
        if element.is_access:
            rules.append(element.values[0])
    if not rules:
        return elements, ()
    if not all(rules):
        raise NamingError("Access= has no rule; write one, such as Access=everyone, or remove it.")
    for element, following in pairwise(elements):
        if element.is_access and _may_continue_rule(following, vocabulary):
            raise NamingError(
                f"{quoted(following.text)} after {quoted(element.text)} would not be part of the "
                "rule; join them with %2F in place of the slash, or move the Access element "
                "to the end."
            )
    return [element for element in elements if not element.is_access], tuple(rules)


def _may_continue_rule(element: Element, vocabulary: Vocabulary) -> bool:
    if not element.operator or element.is_access:
        return False
    field = vocabulary.term_of(element.head)
    return field is None or field.type is None or element.head in _RULE_ATTRIBUTES


class _Facts:
    """Collects what the elements of one name make true, and the parts of its key."""

    def __init__(self, vocabulary: Vocabulary, owner: str | None, lenient: bool) -> None:
        self._vocabulary = vocabulary
        self._owner = None if owner is None else fold(owner)
        self._lenient = lenient
        self._key_parts: list[str] = []
        self._languages: set[str] = set()
        self._stated_fields: set[str] = set()
        self._values_of_unknown_fields: list[str] = []
        self.tokens: set[Token] = set()
        self.quantities: list[tuple[str, Quantity]] = []
        self.bbox: Bbox | None = None

    def add(self, element: Element) -> None:
        if not element.operator:
            self._add_label(element.head)
            return
        field, text = Field(element, self._vocabulary), element.values[0]
        self._stated_fields.add(field.key)
        self._count_as_label(field.key)
        try:
            self._add_value(field, text)
        except NamingError:
            if not self._lenient:
                raise
            key = self._vocabulary.key_of(text)
            self._add_key_part(field.key, key)
            self._count_as_label(key)
            if field.key != UNIT:
                self.tokens.add((field.key, key))

    def add_derived(self, bbox: Bbox | None) -> None:
        for key in self._values_of_unknown_fields:
            for field, answer in self._vocabulary.meaning(key).answers.items():
                if field not in self._stated_fields:
                    self.tokens |= answer
        if self._owner is not None:
            owner_label = self._vocabulary.key_of(self._owner)
            self.tokens.update([(UNIT, self._owner), (LABEL, UNIT), (LABEL, owner_label)])
        for tag in self._languages or [DEFAULT_LANGUAGE]:
            self.tokens.update(_language_tokens(tag))
        if self.bbox is None and bbox is not None:
            self.bbox = checked_bbox(bbox)
            self._count_as_label(BBOX)

    def key(self) -> str:
        parts = self._key_parts
        # Beside another language, en-GB says something that the default does not.
        if self._languages == {DEFAULT_LANGUAGE}:
            parts = [part for part in parts if part != _DEFAULT_LANGUAGE_KEY]
        return "/".join(parts) or "/"

    def _add_label(self, spelling: str) -> None:
        if spelling == self._owner:
            return
        if spelling in language_labels():
            self._add_language(spelling)
            return
        key = self._vocabulary.key_of(spelling)
        self._key_parts.append(encode(key))
        meaning = self._vocabulary.meaning(key)
        self.tokens.update(meaning.labels, *meaning.answers.values())

    def _add_value(self, field: Field, text: str) -> None:
        if field.key == BBOX:
            self._add_footprint(field, read_bbox(text))
        elif field.key == UNIT and self._owner is not None:
            if text != self._owner:
                raise field.refusal("names another unit; the system adds it, so leave it out")
        elif isinstance(value := field.read(text), Quantity):
            self.quantities.append((field.key, value))
            # In a field of no known type, 007 may be an ID that differs from 7.
            is_padded = value.axis != field.type and _ZERO_PADDED.fullmatch(text)
            self._add_key_part(field.key, text if is_padded else value.key)
        elif field.key == LANGUAGE:
            self._add_language(value)
        else:
            self._add_text(field, value)

    def _add_text(self, field: Field, value: str) -> None:
        self._add_key_part(field.key, value)
        key = self._vocabulary.key_of(value)
        meaning = self._vocabulary.meaning(key)
        self.tokens |= meaning.labels
        values = [value] if field.is_verbatim else meaning.lineage
        self.tokens.update([(field.key, each) for each in values])
        if field.type is None:
            self._values_of_unknown_fields.append(key)

    def _add_language(self, tag: str) -> None:
        self._languages.add(tag)
        self._add_key_part(LANGUAGE, tag)

    def _add_footprint(self, field: Field, bbox: Bbox) -> None:
        if self.bbox not in (None, bbox):
            raise field.refusal("is given twice; give one box that covers both")
        self.bbox = bbox
        self._add_key_part(BBOX, spell_bbox(bbox))

    def _count_as_label(self, key: str) -> None:
        self.tokens |= self._vocabulary.meaning(key).labels

    def _add_key_part(self, field: str, value: str) -> None:
        self._key_parts.append(f"{encode(field)}={encode(value)}")


def _language_tokens(tag: str) -> list[Token]:
    values = [(LANGUAGE, broader) for broader in with_broader_languages(tag)]
    return [(LABEL, LANGUAGE), (LABEL, tag), *values]
