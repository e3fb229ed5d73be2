"""How alerts name each other, their senders and their recipients."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote

from talaia.formats.cap.model import Alert
from talaia.formats.cap.times import time_or_none
from talaia.formats.errors import FormatError, quoted

FORBIDDEN_IN_NAMES = re.compile(r"[\s,<&]")

_LIST_ITEM = re.compile(r'"([^"]*)"|(\S+)')


class Reference(NamedTuple):
    sender: str
    identifier: str
    sent: str

    def __str__(self) -> str:
        return ",".join(self)


def reference_to(alert: Alert) -> Reference:
    return Reference(alert.sender, alert.identifier, alert.sent)


def parse_references(text: str | None) -> list[Reference]:
    """The well-formed references in a `references` element."""
    return [found for word in _reference_words(text) if (found := _reference(word))]


def malformed_references(text: str | None) -> list[str]:
    return [word for word in _reference_words(text) if not _reference(word)]


def format_references(references: Iterable[Reference]) -> str | None:
    return " ".join(dict.fromkeys(map(str, references))) or None


def cap_name(text: str) -> str:
    """Any text as a sender or identifier, with what CAP forbids there percent-encoded."""
    return FORBIDDEN_IN_NAMES.sub(lambda found: quote(found[0]), text.strip())


def split_list(text: str | None) -> list[str]:
    """The items of `addresses` or `incidents`: separated by spaces, quoted if they hold any."""
    items = (in_quotes or bare for in_quotes, bare in _LIST_ITEM.findall(text or ""))
    return [item for item in items if item.strip()]


def join_list(items: Iterable[str]) -> str | None:
    words = []
    for item in items:
        if '"' in item:
            raise FormatError(f"{quoted(item)} holds a double quote, which a CAP list cannot")
        words.append(f'"{item}"' if re.search(r"\s", item) else item)
    return " ".join(words) or None


def _reference_words(text: str | None) -> list[str]:
    # Some issuers put a space after each comma.
    return ",".join(piece.strip() for piece in (text or "").split(",")).split()


def _reference(word: str) -> Reference | None:
    parts = word.split(",")
    if len(parts) == 3 and all(parts) and time_or_none(parts[2]):
        return Reference(*parts)
    return None
