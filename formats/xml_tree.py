"""Whole XML documents as lxml trees, for formats that are small and need their namespaces.

A document passes the streaming reader first, so both refuse the same things in the same words,
and lxml never meets an entity declaration or a tree that is too deep.
"""

from __future__ import annotations

import io
import re
from typing import TYPE_CHECKING, cast

from talaia.formats.errors import FormatError
from talaia.formats.safe_xml import declared_encoding, read_xml
from talaia.formats.text import read_text

if TYPE_CHECKING:
    from lxml.etree import _Element

MAX_DOCUMENT_BYTES = 32 * 1024 * 1024
# A tree takes a few hundred bytes for each element, however short the element is in the file.
MAX_ELEMENTS = 500_000

_DECLARATION = re.compile(r"\s*(?:<\?xml\s[^>]*\?>)?")
_PAGE_BREAKS = re.compile("[\x0b\x0c]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_xml(data: bytes) -> _Element:
    """The root of a document, without comments. Each `sourceline` is a line of the file."""
    from lxml import etree

    text = document_text(data)
    read_xml(io.BytesIO(data), _ElementCounter())
    # The declaration may name an encoding that the text no longer has. Its lines stay.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        huge_tree=True,
    )
    try:
        return etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        reason = re.sub(r", line \d+, column \d+$", "", error.msg or "unreadable")
        raise FormatError(f"broken XML: {reason[:200]}", error.lineno) from None


def document_text(data: bytes, *, lossy: bool = False) -> str:
    """An XML file as text, in the encoding that it marks or declares. See `read_text`."""
    if len(data) > MAX_DOCUMENT_BYTES:
        raise FormatError(f"the document is larger than {MAX_DOCUMENT_BYTES >> 20} MiB")
    text = "".join(read_text(io.BytesIO(data), declared_encoding(data), lossy=lossy))
    if not text.strip():
        raise FormatError("the file is empty", 1)
    return text


def xml_text(text: str) -> str:
    """People's text without the characters that XML cannot hold. Escaping is lxml's job."""
    # Word processors paste a vertical tab or a form feed where the writer saw a new line.
    return _NOT_IN_XML.sub("", _PAGE_BREAKS.sub("\n", text))


def local_name(element: _Element) -> str:
    """The name without its namespace, or "" for a processing instruction."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def line_of(element: _Element) -> int | None:
    """`sourceline`, with the type that the stubs of lxml get wrong."""
    return cast("int | None", element.sourceline)


class _ElementCounter:
    def __init__(self) -> None:
        self._count = 0

    def start(self, name: str, attributes: dict[str, str], line: int) -> None:
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise FormatError(f"the document has more than {MAX_ELEMENTS} elements", line)

    def text(self, piece: str) -> None:
        pass

    def end(self, name: str) -> None:
        pass
