"""Bytes to text, for files as people really save them.

A byte-order mark decides the encoding, then the zero bytes of unmarked UTF-16 or UTF-32, then
what the file declares, then UTF-8. A code page is never guessed.
"""

import codecs
import io
from collections.abc import Iterator
from typing import IO

from talaia.formats.errors import FormatError, quoted

CHUNK_BYTES = 32 * 1024

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Which of the first four bytes are zero when a file opens with ASCII characters.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
# Unchanged by any code page, but not by UTF-16 or by codecs such as UTF-7 and IDNA.
_ASCII_PROBE = "<a>+AGE-\\u0041.xn--bcher-kva"


def detect_encoding(head: bytes, declared: str | None = None) -> str:
    """The encoding of a file that begins with `head` and may have named one itself."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if wide := _ZERO_PATTERNS.get(tuple(byte == 0 for byte in head[:4])):
        return wide
    # Editors convert a file and leave its declaration, so one that cannot be true is ignored.
    return declared if declared and _extends_ascii(declared) else "utf-8"


def opening_text(head: bytes) -> str:
    """The start of a file from its first visible character, good enough to tell its format."""
    return head.decode(detect_encoding(head), "replace").lstrip("\ufeff \t\r\n")


def read_text(
    stream: IO[bytes], declared: str | None = None, *, lossy: bool = False
) -> Iterator[str]:
    """Decode a stream piece by piece, without byte-order marks and with plain newlines.

    Bytes that do not fit the encoding are an error. A reader that needs only structure and
    numbers passes `lossy`, and gets U+FFFD in their place.
    """
    chunk = stream.read(CHUNK_BYTES)
    encoding = detect_encoding(chunk, declared)
    decoder = codecs.getincrementaldecoder(encoding)("replace" if lossy else "strict")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    at_start = True
    while True:
        try:
            text = newlines.decode(decoder.decode(chunk, final=not chunk), final=not chunk)
        except UnicodeError as error:
            # Codecs with escape sequences can fail without saying where, even when lossy.
            if isinstance(error, UnicodeDecodeError):
                before = error.object[: error.start].decode(encoding, "replace")
                line += newlines.decode(before, final=True).count("\n")
            cause = f"the text is not valid {quoted(encoding)}; save the file as UTF-8"
            raise FormatError(cause, line) from None
        if at_start:
            text, at_start = text.lstrip("\ufeff"), False
        if text:
            yield text
        if not chunk:
            return
        line += text.count("\n")
        chunk = stream.read(CHUNK_BYTES)


def _extends_ascii(encoding: str) -> bool:
    try:
        return _ASCII_PROBE.encode("ascii").decode(encoding, "replace") == _ASCII_PROBE
    except (LookupError, ValueError):
        return False
