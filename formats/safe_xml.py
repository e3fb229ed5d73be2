"""Streaming XML with no entities, no network and bounded memory.

Expat is used because it hands over long text in pieces and always knows its line. Elements are
reported by local name, so any namespace or prefix will do, even one that was never declared.
"""

import re
from typing import IO, NoReturn, Protocol
from xml.parsers import expat

from talaia.formats.errors import FormatError
from talaia.formats.text import read_text

MAX_DEPTH = 256
# The parser holds a whole tag or comment, and every name that it has met. Text has no limit.
MAX_MARKUP_BYTES = 1024 * 1024
MAX_DISTINCT_NAMES = 10_000

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_START_TAG = re.compile(r"<(\w[\w.:-]*)([^<>]*)")


class XmlHandler(Protocol):
    def start(self, name: str, attributes: dict[str, str], line: int) -> None: ...

    def text(self, piece: str) -> None: ...

    def end(self, name: str) -> None: ...


def root_tag(opening: str) -> tuple[str, str] | None:
    """The local name and raw attributes of the first element, even in a broken document."""
    tag = _START_TAG.search(_COMMENT.sub("", opening)) if opening.startswith("<") else None
    return (_local_name(tag[1]), tag[2]) if tag else None


def declared_encoding(head: bytes) -> str | None:
    """The encoding that the XML declaration at the start of a file names, if any."""
    declaration = _DECLARED_ENCODING.match(head[:1024])
    return declaration[1].decode() if declaration else None


def read_xml(stream: IO[bytes], handler: XmlHandler, *, lossy: bool = False) -> None:
    """Report the document in a seekable stream to `handler`. For `lossy`, see `read_text`."""
    stream.seek(0)
    declared = declared_encoding(stream.read(1024))
    stream.seek(0)
    parser = _Parser(handler)
    for text in read_text(stream, declared, lossy=lossy):
        parser.feed(text)
    parser.feed("", final=True)


def _local_name(name: str) -> str:
    return name.rpartition(":")[2]


class _Parser:
    def __init__(self, handler: XmlHandler) -> None:
        self._handler = handler
        self._depth = 0
        self._bytes_fed = 0
        self._blank_lines = 0
        self._names: dict[str, str] = {}
        self._expat = expat.ParserCreate("utf-8", intern=self._names)
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = handler.text
        self._expat.StartDoctypeDeclHandler = self._check_doctype
        self._expat.SkippedEntityHandler = lambda *_: self._refuse("XML entities are not read")

    def feed(self, text: str, *, final: bool = False) -> None:
        if not self._bytes_fed:
            # XML forbids blank lines above its declaration, but templates often leave them.
            visible = text.lstrip()
            self._blank_lines += text.count("\n", 0, len(text) - len(visible))
            text = visible
        data = text.encode(errors="replace")
        try:
            self._expat.Parse(data, final)
        except expat.ExpatError as error:
            cut_short = final and self._depth > 0
            reason = "the file ends too early" if cut_short else expat.ErrorString(error.code)
            raise FormatError(f"broken XML: {reason}", error.lineno + self._blank_lines) from None
        self._bytes_fed += len(data)
        # The index is a C long, which wraps at 4 GiB on some systems, and -1 between events.
        position = self._expat.CurrentByteIndex
        if position != -1 and (self._bytes_fed - position) % 2**32 > MAX_MARKUP_BYTES:
            self._refuse(f"a tag or comment is longer than {MAX_MARKUP_BYTES >> 20} MiB")
        if len(self._names) > MAX_DISTINCT_NAMES:
            self._refuse(f"more than {MAX_DISTINCT_NAMES} different XML names")

    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._blank_lines

    def _refuse(self, cause: str) -> NoReturn:
        raise FormatError(cause, self._line())

    def _check_doctype(
        self, _name: str, _system_id: str | None, _public_id: str | None, has_declarations: bool
    ) -> None:
        if has_declarations:
            self._refuse("XML entities and other DOCTYPE declarations are not read; remove them")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._refuse(f"elements are nested more than {MAX_DEPTH} deep")
        self._handler.start(_local_name(name), attributes, self._line())

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._handler.end(_local_name(name))
