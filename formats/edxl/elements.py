"""Tolerant access to EDXL elements, whose editions differ in letter case and in wrapping."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

from talaia.formats.cap.times import has_offset, parse_time
from talaia.formats.errors import FormatError
from talaia.formats.xml_tree import local_name

if TYPE_CHECKING:
    from lxml.etree import _Element

MAX_WARNINGS = 100


class Warnings:
    def __init__(self) -> None:
        self._found: list[tuple[int, str]] = []

    def add(self, element: _Element, sentence: str) -> None:
        self._found.append((element.sourceline or 1, sentence))  # type: ignore[arg-type]

    def sentences(self) -> tuple[str, ...]:
        found = sorted(self._found, key=lambda warning: warning[0])
        listed = [f"line {line}: {sentence}" for line, sentence in found[:MAX_WARNINGS]]
        if len(found) > MAX_WARNINGS:
            listed.append(f"and {len(found) - MAX_WARNINGS} more warnings")
        return tuple(listed)


def name_of(element: _Element) -> str:
    return local_name(element).lower()


def children(parent: _Element | None, *names: str) -> list[_Element]:
    """The child elements with any of these names in any letter case, or all of them."""
    if parent is None:
        return []
    wanted = {name.lower() for name in names}
    return [one for one in parent.iterchildren("*") if not wanted or name_of(one) in wanted]


def child(parent: _Element | None, *names: str) -> _Element | None:
    return next(iter(children(parent, *names)), None)


def descendants(parent: _Element, *names: str) -> list[_Element]:
    wanted = {name.lower() for name in names}
    return [one for one in parent.iterdescendants("*") if name_of(one) in wanted]


def own_text(element: _Element) -> str:
    return "".join([element.text or "", *(one.tail or "" for one in element)]).strip()


def token(element: _Element | None) -> str | None:
    """An element's value on one line. The first edition of 2.0 wraps it in a value list."""
    if element is None:
        return None
    text = own_text(element) or next(map(own_text, descendants(element, "value")), "")
    return " ".join(text.split()) or None


def tokens(parent: _Element | None, *names: str) -> tuple[str, ...]:
    return tuple(filter(None, map(token, children(parent, *names))))


def time_of(element: _Element | None, warnings: Warnings) -> datetime | None:
    text = token(element)
    if element is None or text is None:
        return None
    try:
        moment = parse_time(text)
    except FormatError as error:
        warnings.add(element, f"<{local_name(element)}>: {error.cause}")
        return None
    if not has_offset(text):
        warnings.add(element, f"<{local_name(element)}> has no offset and was taken as UTC")
    return moment
