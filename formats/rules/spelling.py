"""Words that must be one of a few, in any letter case."""

from collections.abc import Collection
from difflib import get_close_matches

from talaia.formats.errors import MAX_QUOTED_CHARS, FormatError, quoted

MAX_LISTED = 16


def unknown(what: str, word: object, known: Collection[str]) -> str:
    """The cause of an error: `word` is not a `what`, and what to write instead."""
    cause = f"{quoted(word)} is not {what}"
    folded = {name.lower(): name for name in known}
    if close := get_close_matches(str(word)[:MAX_QUOTED_CHARS].lower(), folded, n=1):
        return f"{cause}; did you mean {quoted(folded[close[0]])}?"
    if not known:
        return cause
    names = list(known)
    more = ", ..." if len(names) > MAX_LISTED else ""
    return f"{cause}; write one of {', '.join(names[:MAX_LISTED])}{more}"


def one_of(what: str, word: str, known: Collection[str], line: int | None) -> str:
    """The spelling that `known` has for `word`."""
    if word in known:
        return word
    for name in known:
        if name.lower() == word.strip().lower():
            return name
    raise FormatError(unknown(what, word, known), line)
