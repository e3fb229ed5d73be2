"""Which names read differently under another vocabulary, found without parsing them."""

from collections.abc import Callable
from functools import lru_cache

from talaia.naming.syntax import split
from talaia.naming.text import fold
from talaia.naming.vocabulary import Vocabulary


def affected_by(old: Vocabulary, new: Vocabulary) -> Callable[[str, str], bool] | None:
    """A test of a name's text and its owner, or None if every name reads as before.

    It passes each name that reads differently, and few others.
    """
    spellings = {*old.spellings, *new.spellings}
    changed = {text for text in spellings if old.bearing_of(text) != new.bearing_of(text)}
    if not changed:
        return None

    @lru_cache(maxsize=65536)
    def holds_changed(piece: str) -> bool:
        return any(not changed.isdisjoint((found.head, *found.values)) for found in split(piece))

    return lambda text, owner: fold(owner) in changed or any(map(holds_changed, text.split("/")))
