"""Turns the positional form into fields: `Windspeed/72` becomes `Windspeed=72`."""

import re

from talaia.naming.languages import language_labels
from talaia.naming.syntax import BRACES, Element
from talaia.naming.terms import Term
from talaia.naming.vocabulary import HAZARD_TYPE, LANGUAGE, Vocabulary

# For each type written in parts: the shape of the first, the names of all, and what joins them.
_PARTS = {
    "date": (re.compile(r"[0-9]{4}"), ("year", "month", "day"), "-"),
    "time": (re.compile(r"[0-9]{1,2}"), ("hh", "mm", "ss"), ":"),
}
_LATER_PART = re.compile(r"[0-9]{1,2}")


def bind(elements: list[Element], vocabulary: Vocabulary) -> list[Element]:
    """The same elements, with each field joined to the value that follows it."""
    bound = []
    waiting = elements[::-1]
    while waiting:
        element = waiting.pop()
        field = vocabulary.term_of(element.head) if waiting else None
        if field is not None and field.type is not None:
            if not element.operator:
                element = _take_value(element, field, waiting, vocabulary)
            if field.type in _PARTS and element.operator not in ("", BRACES):
                element = _take_later_parts(element, field.type, waiting)
        bound.append(element)
    return bound


def _take_value(
    label: Element, field: Term, waiting: list[Element], vocabulary: Vocabulary
) -> Element:
    if field.type in _PARTS:
        shape, names, _ = _PARTS[field.type]
        if part := _take_part(waiting, names[0], shape):
            return Element(f"{label.text}/{part.text}", label.head, "=", (part.head,))
    following = waiting[-1]
    text = f"{label.text}/{following.text}"
    if not following.head:
        return Element(text, label.head, BRACES, waiting.pop().values)
    if following.operator or not _is_value(label.head, field, following.head, vocabulary):
        return label
    return Element(text, label.head, "=", (waiting.pop().head,))


def _is_value(spelling: str, field: Term, following: str, vocabulary: Vocabulary) -> bool:
    field_key = vocabulary.key_of(spelling)
    term = vocabulary.term_of(following)
    if term is None:
        return field_key == LANGUAGE or following not in language_labels()
    key = vocabulary.key_of(following)
    if vocabulary.lists(field_key, key):
        return True
    if term.type is not None or term.heading:
        return False
    # A hazard stands for a field of its own, and opens a branch of the simulation tree.
    return field.type in ("choice", "text") or not vocabulary.lists(HAZARD_TYPE, key)


def _take_later_parts(element: Element, field_type: str, waiting: list[Element]) -> Element:
    shape, names, joiner = _PARTS[field_type]
    text, value = element.text, element.values[0]
    if not shape.fullmatch(value):
        return element
    for name in names[1:]:
        part = _take_part(waiting, name, _LATER_PART)
        if part is None:
            break
        text, value = f"{text}/{part.text}", f"{value}{joiner}{part.head}"
    return Element(text, element.head, element.operator, (value,))


def _take_part(waiting: list[Element], name: str, shape: re.Pattern[str]) -> Element | None:
    """Take the next part of a date or time, written `04` or `Month/04`."""
    is_named = len(waiting) > 1 and waiting[-1].head == name and not waiting[-1].operator
    taken = 2 if is_named else 1
    if not waiting or waiting[-taken].operator or not shape.fullmatch(waiting[-taken].head):
        return None
    part = waiting[-taken]
    del waiting[-taken:]
    return part
