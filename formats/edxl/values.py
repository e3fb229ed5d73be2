"""People's text in the simple types of the EDXL schemas."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import xml_text

if TYPE_CHECKING:
    from lxml.etree import _Element

COMMON_TYPES = "urn:oasis:names:tc:emergency:edxl:ct:1.0"
MAX_STRING_CHARS = 1023

# A list's name must be a URI. One that is not is written behind this prefix, and read back.
_OWN_LIST = "urn:talaia:list:"
_URI_CHARACTER = r"(?:[\w.~!$&'()*+,;=:@/?-]|%[0-9A-Fa-f]{2})"
_HOST = r"//(?:[\w.~:-]*@)?(?:[\w.-]*|\[[0-9A-Fa-f:]+\])(?::[0-9]{1,5})?(?=[/?#]|\Z)"
_URI = re.compile(
    rf"[A-Za-z][A-Za-z0-9+.-]*:(?:{_HOST}|(?!//)){_URI_CHARACTER}*(?:#{_URI_CHARACTER}*)?", re.ASCII
)
_LANGUAGE = re.compile(r"[A-Za-z]{1,8}(?:-[A-Za-z0-9]{1,8})*")


def add(parent: _Element, namespace: str, name: str, text: str | None = None) -> _Element:
    from lxml import etree

    element = etree.SubElement(parent, f"{{{namespace}}}{name}")
    element.text = None if text is None else xml_text(text)
    return element


def one_line(text: str | None) -> str:
    return " ".join(xml_text(text or "").split())


def clipped(text: str | None, max_chars: int = MAX_STRING_CHARS) -> str:
    line = one_line(text)
    return line if len(line) <= max_chars else line[: max_chars - 1] + "…"


def identifier(text: str | None, what: str) -> str:
    """An ID is never shortened, since it would then name something else."""
    line = one_line(text)
    if not 0 < len(line) <= MAX_STRING_CHARS:
        raise FormatError(f"{what} must have 1 to {MAX_STRING_CHARS} characters")
    return line


def language_tag(text: str) -> str:
    tag = text.strip().replace("_", "-")
    if not _LANGUAGE.fullmatch(tag):
        raise FormatError(f"{quoted(text)} is not a language tag such as ca-ES")
    return tag


def absolute_uri(text: str) -> str:
    uri = quote(one_line(text), safe="!$&'()*+,;=:@/?#%[]")
    if not _URI.fullmatch(uri):
        raise FormatError(f"{quoted(text)} is not an absolute address")
    return uri


def list_uri(scheme: str) -> str:
    if _URI.fullmatch(scheme) and not scheme.startswith(_OWN_LIST):
        return scheme
    return _OWN_LIST + quote(one_line(scheme), safe="")


def list_scheme(uri: str) -> str:
    return unquote(uri.removeprefix(_OWN_LIST)) if uri.startswith(_OWN_LIST) else uri


def add_value_list(element: _Element, scheme: str, values: tuple[str, ...]) -> None:
    lines = [line for line in map(one_line, values) if line]
    # Leaving out an empty list of roles would send the message to everyone.
    if not lines:
        raise FormatError(f"the list {quoted(scheme)} has no values")
    add(element, COMMON_TYPES, "ValueListURI", list_uri(scheme))
    for line in lines:
        add(element, COMMON_TYPES, "Value", line)
