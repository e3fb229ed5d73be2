"""Reads a field's value by the field's type, in the same way for names and patterns."""

import re

from talaia.naming.errors import NamingError, quoted
from talaia.naming.languages import read_language
from talaia.naming.quantities import (
    MAX_EXPONENT,
    MAX_QUANTITY_CHARACTERS,
    Axis,
    Quantity,
    is_ambiguous_number,
    is_outsize_number,
    read_quantity,
)
from talaia.naming.syntax import Element
from talaia.naming.vocabulary import LANGUAGE, Vocabulary

_EXAMPLES = {
    "number": "a number such as 72.5",
    "date": "a date such as 2019-04-01, 2019-04 or 2019-04-01T10:30+02:00",
    "time": "a time such as 10:30:00 or 10:30",
}
_CHOICES_SHOWN = 8
# Where the type is only inferred, `2019-4` is more likely a serial number than a month.
_ISO_DATE = re.compile(r"\d{4}(?:-\d\d(?:-\d\d(?:[t ].+)?)?)?")


class Field:
    """The field of one element, whether or not the vocabulary knows it."""

    def __init__(self, element: Element, vocabulary: Vocabulary) -> None:
        self._element = element
        self._vocabulary = vocabulary
        self._term = term = vocabulary.term_of(element.head)
        self.key = vocabulary.key_of(element.head)
        self.type = term.type if term else None
        self.is_open = term is None or term.type is None or term.open
        self.is_verbatim = term is not None and term.verbatim
        # Where its values may lie, in the order in which they are tried.
        self.axes: tuple[Axis, ...] = ("number", "date") if self.is_open else ()
        if self.type == "time":
            self.axes = ("time", *self.axes)
        elif self.type == "date":
            self.axes = ("date", "number") if self.is_open else ("date",)
        elif self.type == "number":
            self.axes = self.axes or ("number",)

    def quantity(self, axis: Axis, text: str) -> Quantity | None:
        if axis == "date" and self.type != "date" and not _ISO_DATE.fullmatch(text):
            return None
        return read_quantity(axis, text)

    def read(self, text: str) -> Quantity | str:
        """A quantity, or the key of a text value. Raises if `text` does not fit the type."""
        for axis in self.axes:
            if quantity := self.quantity(axis, text):
                return quantity
        if self.key == LANGUAGE:
            if tag := read_language(text):
                return tag
            raise self.refusal(f"needs a tag such as ca or es-ES, not {quoted(text)}")
        if self.is_verbatim:
            return text
        key = self._vocabulary.key_of(text)
        if self.is_open or self.type == "text" or self._vocabulary.lists(self.key, key):
            return key
        raise self.misfit(text)

    def misfit(self, text: str) -> NamingError:
        if "number" in self.axes and is_ambiguous_number(text):
            return self.refusal(
                f"has the ambiguous number {quoted(text)}; "
                f"write {text.replace(',', '')} or {text.replace(',', '.')}"
            )
        if self.type == "number" and is_outsize_number(text):
            return self.refusal(
                f"needs a number of at most {MAX_QUANTITY_CHARACTERS} characters, "
                f"with an exponent within ±{MAX_EXPONENT}"
            )
        if self._term is not None and self.type == "choice" and not self.is_open:
            choices = self._term.choices
            shown = ", ".join(map(quoted, choices[:_CHOICES_SHOWN])) or "its choices"
            more = "…" if len(choices) > _CHOICES_SHOWN else ""
            return self.refusal(
                f"needs one of {shown}{more}, not {quoted(text)}; "
                "a catalogue's administrator can add choices"
            )
        expected = _EXAMPLES.get(self.type or "", "a number or an ISO date")
        return self.refusal(f"needs {expected}, not {quoted(text)}")

    def refusal(self, complaint: str) -> NamingError:
        name = " ".join(self._term.name.split()) if self._term else "the field"
        return NamingError(f"In {quoted(self._element.text)}, {name} {complaint}.")
