"""How text is compared, and how it is escaped inside a name."""

import re
import unicodedata

from talaia.naming.errors import NamingError, quoted

_ESCAPES = {ord(sign): f"%{ord(sign):02X}" for sign in "/=<>{}|%"}
_ESCAPE_RUN = re.compile(r"(?:%[0-9A-Fa-f]{2})+")
# In other scripts a mark makes another letter (Cyrillic й is not и), so it stays.
_ACCENTS = re.compile(
    r"(?<=[a-z\u00df-\u02af\u0370-\u03ff\u1e00-\u1fff])[\u0300-\u036f\u1dc0-\u1dff]+"
)
# Tabs and line ends count as spaces. The rest would upset terminals and databases.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def fold(text: str) -> str:
    """The form in which text is compared: no case, no Latin or Greek accents, single spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    caseless = unicodedata.normalize("NFKC", text).casefold()
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", caseless))
    return " ".join(unicodedata.normalize("NFC", plain).split())


def encode(text: str) -> str:
    """Escape the signs that have a meaning in names, so that `text` is one label or value."""
    return text.translate(_ESCAPES)


def decode(text: str) -> str:
    """Undo percent-encoding. A `%` without two hex digits after it is itself."""
    return _ESCAPE_RUN.sub(_decode_run, text) if "%" in text else text


def _decode_run(run: re.Match[str]) -> str:
    try:
        return bytes.fromhex(run[0].replace("%", "")).decode()
    except UnicodeDecodeError:
        raise NamingError(
            f"{quoted(run[0])} in {quoted(run.string)} is not UTF-8; write a percent sign as %25."
        ) from None


def require_printable(text: str) -> None:
    if found := _UNPRINTABLE.search(text):
        raise NamingError(
            f"{quoted(text)} holds U+{ord(found[0]):04X}, which is not printable text; remove it."
        )
