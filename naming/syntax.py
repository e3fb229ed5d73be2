"""Splits a name or a pattern into elements, without consulting the vocabulary.

Splitting comes before decoding and folding, so neither `%2F` nor a full-width `／` is ever syntax.
"""

import re
from functools import lru_cache

import msgspec

from talaia.naming.errors import NamingError, quoted
from talaia.naming.text import decode, fold, require_printable

# The longest tree of the vocabulary, written out whole, fits with room to spare.
MAX_NAME_CHARACTERS = 4096
MAX_ELEMENTS = 256
# In one pair of braces: enough to list every municipality of a province.
MAX_ALTERNATIVES = 512

ACCESS = "access"
BRACES = "{}"

# Names repeat the same short elements. Long ones are left out to bound the cache's memory.
_CACHED_ELEMENTS = 16384
_CACHED_CHARACTERS = 64

_HEAD = re.compile(r"[^=<>{}]*")
_BRACED = re.compile(r"(?:=\s*)?\{([^=<>{}]*)\}")
_COMPARED = re.compile(r"([<>]=?|=)([^=<>{}]*)")
_LINE_BREAKS = re.compile(r"[\t\n\r\u2028\u2029]")


class Element(msgspec.Struct, frozen=True):
    """What stands between two slashes. All but `text` and an access rule is decoded and folded."""

    text: str
    head: str  # a label, or the field before the operator; empty in `{a|b}`
    operator: str = ""  # empty for a label, else = < <= > >= or BRACES
    values: tuple[str, ...] = ()

    @property
    def is_access(self) -> bool:
        return self.head == ACCESS and bool(self.operator)


def split(text: str) -> list[Element]:
    """The elements of a name or pattern, without the empty ones."""
    if len(text) > MAX_NAME_CHARACTERS:
        raise NamingError(
            f"{quoted(text)} has {len(text)} characters; shorten it to {MAX_NAME_CHARACTERS}."
        )
    pieces = [piece for piece in map(str.strip, text.split("/")) if piece]
    if len(pieces) > MAX_ELEMENTS:
        raise NamingError(
            f"{quoted(text)} has {len(pieces)} elements; shorten it to {MAX_ELEMENTS}."
        )
    elements = (
        _read_short(piece) if len(piece) <= _CACHED_CHARACTERS else _read(piece) for piece in pieces
    )
    return [element for element in elements if element.head or element.operator]


def _read(piece: str) -> Element:
    require_printable(decode(piece))
    text = _LINE_BREAKS.sub(" ", piece)
    rest = _HEAD.sub("", text, count=1)
    head = fold(decode(text.removesuffix(rest)))
    if not rest:
        return Element(text, head)
    if head == ACCESS and rest.startswith("=") and not any(sign in rest for sign in "<>{}"):
        return Element(text, head, "=", (decode(rest[1:]).strip(),))
    if braced := _BRACED.fullmatch(rest):
        return Element(text, head, BRACES, _alternatives(text, braced[1]))
    compared = _COMPARED.fullmatch(rest)
    if compared is None:
        raise NamingError(_describe_stray_sign(text))
    operator, value = compared[1], fold(decode(compared[2]))
    if not head or not value:
        raise NamingError(
            f"{quoted(text)} needs a field before {operator} and a value after it; "
            "as text, write = < > as %3D %3C %3E."
        )
    return Element(text, head, operator, (value,))


_read_short = lru_cache(maxsize=_CACHED_ELEMENTS)(_read)


def _alternatives(text: str, inside: str) -> tuple[str, ...]:
    pieces = inside.split("|")
    if len(pieces) > MAX_ALTERNATIVES:
        raise NamingError(
            f"{quoted(text)} has {len(pieces)} alternatives; shorten it to {MAX_ALTERNATIVES}."
        )
    values = tuple(fold(decode(piece)) for piece in pieces)
    if not all(values):
        raise NamingError(
            f"{quoted(text)} has an empty alternative; write {{a|b}}, or braces as %7B and %7D."
        )
    return values


def _describe_stray_sign(text: str) -> str:
    if text.count("{") > text.count("}"):
        return (
            f"{quoted(text)} opens a brace and does not close it before the next slash; "
            "add }, or as text write { as %7B and / as %2F."
        )
    return (
        f"{quoted(text)} has a sign out of place; an element takes one operator, "
        "and as text = < > { } are written %3D %3C %3E %7B %7D."
    )
