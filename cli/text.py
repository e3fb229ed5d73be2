"""Lines for people. Everything that is printed passes through `plain`, whoever wrote it."""

import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

# Controls, invisible formatting (which can reverse a line), stray bytes and line separators.
_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")
# Persian, Indic scripts and emoji are spelt with these.
_JOINERS = "\u200c\u200d"


def is_unsafe(character: str) -> bool:
    return unicodedata.category(character) in _UNSAFE and character not in _JOINERS


def plain(text: str) -> str:
    """The text on one line, with whatever a terminal would act on spelt out."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if is_unsafe(c) else c for c in text)


def say(*lines: str) -> None:
    for line in lines:
        print(plain(line), flush=True)


def note(*lines: str) -> None:
    """For the person, beside the result: it stays out of pipes and `$(...)`."""
    for line in lines:
        print(plain(line), file=sys.stderr, flush=True)


def warn(*warnings: str) -> None:
    note(*(f"Warning: {warning}" for warning in warnings))


def labelled(facts: Mapping[str, object]) -> list[str]:
    width = max(map(len, facts)) + 1
    return [f"{label + ':':{width}} {value}" for label, value in facts.items()]


def listed(items: Iterable[str], otherwise: str = "") -> str:
    return ", ".join(items) or otherwise


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def attribute_list(attributes: Mapping[str, Sequence[str]]) -> str:
    pairs = (f"{name}={value}" for name, values in attributes.items() for value in values)
    return listed(pairs, "none")


def size(byte_count: int | None) -> str:
    if byte_count is None:
        return "no file"
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if byte_count >= scale:
            return f"{byte_count / scale:.1f} {unit}"
    return f"{byte_count} B"


def moment(timestamp: str | None) -> str:
    """In this machine's time zone, and without the date if it is today."""
    try:
        local = datetime.fromisoformat(timestamp or "").astimezone()
    except (ValueError, OverflowError, OSError):
        # Another unit wrote it, so it may be anything.
        return timestamp or ""
    is_today = local.date() == datetime.now().astimezone().date()
    return local.strftime("%H:%M:%S" if is_today else "%Y-%m-%d %H:%M")
