"""Opening a document that may be damaged, and finding the alerts in it whatever wraps them."""

from __future__ import annotations

import base64
import codecs
import re
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple
from xml.parsers import expat

from talaia.formats.cap.model import NAMESPACE, VERSIONS
from talaia.formats.cap.writing import serialise
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import document_text, local_name, parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element

MAX_ALERTS = 10_000

_ROOT_NAME = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)|<(\w[\w.:-]*)", re.DOTALL)
_UNDECLARED = re.compile(r"Namespace prefix (\S+) (?:for \S+ )?on \S+ is not defined")
_MAX_UNDECLARED_PREFIXES = 8
_ALERT_TAG = re.compile(r"<(?:\w+:)?alert[\s>]")


class FoundAlert(NamedTuple):
    element: _Element
    # The alert as a document of its own.
    data: bytes


class Document:
    """A parsed file, with a warning for each repair that parsing needed."""

    def __init__(self, data: bytes) -> None:
        self.warnings: list[str] = []
        self._data = data
        self._text = self._decode()
        self.root = self._parse()

    def alerts(self, within: _Element | None = None) -> Iterator[FoundAlert]:
        """Alerts that are elements, or escaped or base64 text, in the order of the file."""
        pending = [self.root if within is None else within]
        found = 0
        while pending:
            element = pending.pop()
            if _is_alert(element):
                own_bytes = self._data if element is self.root else self._cut_out(element)
                yield FoundAlert(element, own_bytes)
            elif len(element):
                pending += reversed(list(element))
                continue
            elif packed := self._unpack(element):
                yield packed
            else:
                continue
            found += 1
            if found > MAX_ALERTS:
                raise FormatError(f"the document holds more than {MAX_ALERTS} alerts")

    def _decode(self) -> str:
        try:
            return document_text(self._data)
        except FormatError as error:
            # Any fault but the encoding is raised again here.
            text = document_text(self._data, lossy=True)
            self.warnings.append(f"{error}. What could not be decoded is shown as \ufffd.")
            return text

    def _parse(self) -> _Element:
        for _ in range(_MAX_UNDECLARED_PREFIXES):
            try:
                return self._parse_text()
            except FormatError as error:
                undeclared = _UNDECLARED.search(error.cause)
                if not undeclared:
                    raise
                self._declare(undeclared[1])
                prefix = quoted(undeclared[1])
                self.warnings.append(f"line {error.line}: The prefix {prefix} is never declared.")
        return self._parse_text()

    def _parse_text(self) -> _Element:
        # The mark overrules a declaration of the encoding that the text once had.
        return parse_xml(codecs.BOM_UTF8 + self._text.encode(errors="replace"))

    def _declare(self, prefix: str) -> None:
        root = next(found for found in _ROOT_NAME.finditer(self._text) if found[1])
        namespace = "urn:undeclared"
        if prefix.lower().startswith("cap") or f"<{prefix}:alert" in self._text:
            namespace = next((each for each in VERSIONS if each in self._text), NAMESPACE)
        declaration = f' xmlns:{prefix}="{namespace}"'
        self._text = self._text[: root.end()] + declaration + self._text[root.end() :]

    def _cut_out(self, element: _Element) -> bytes:
        """The alert's own text, unless it leans on namespaces that its wrapper declares."""
        own_text = self._alert_texts[element]
        try:
            alone = parse_xml(own_text)
        except FormatError:
            return serialise(element)
        same = [each.tag for each in alone.iter()] == [each.tag for each in element.iter()]
        return own_text if same else serialise(element)

    @cached_property
    def _alert_texts(self) -> dict[_Element, bytes]:
        # lxml knows where an element starts only by line, and not where it ends.
        data = self._text.lstrip().encode(errors="replace")
        parser = expat.ParserCreate("utf-8")
        elements = self.root.iter("*")
        opened: list[tuple[_Element, int]] = []
        texts = {}

        def end(_name: str) -> None:
            element, start = opened.pop()
            if _is_alert(element) and not any(_is_alert(outer) for outer, _ in opened):
                texts[element] = data[start : data.find(b">", parser.CurrentByteIndex) + 1]

        parser.StartElementHandler = lambda *_: opened.append(
            (next(elements), parser.CurrentByteIndex)
        )
        parser.EndElementHandler = end
        parser.Parse(data, True)
        return texts

    def _unpack(self, element: _Element) -> FoundAlert | None:
        text = (element.text or "").strip()
        try:
            if text.startswith("<") and _ALERT_TAG.search(text):
                data = codecs.BOM_UTF8 * text.startswith("<?xml") + text.encode()
            elif local_name(element).lower() == "contentdata":
                data = base64.b64decode(text)
                if not _ALERT_TAG.search(data[:4096].decode("latin-1")):
                    return None
            else:
                return None
            root = parse_xml(data)
        except ValueError as error:
            self.warnings.append(f"line {element.sourceline}: Packed content is skipped: {error}.")
            return None
        return FoundAlert(root, data) if _is_alert(root) else None


def namespace_of(element: _Element) -> str:
    return element.tag[1:].partition("}")[0] if str(element.tag).startswith("{") else ""


def text_of(element: _Element) -> str:
    """All the text of an element, including any inside markup that does not belong there."""
    return (str(element.xpath("string()")) if len(element) else element.text or "").strip()


def _is_alert(element: _Element) -> bool:
    return local_name(element).lower() == "alert" and (
        namespace_of(element) in VERSIONS
        or any(local_name(child).lower() == "identifier" for child in element)
    )
