"""Unit cards: the catalogue's word on who a key belongs to."""

import re
from collections.abc import Iterable, Mapping
from typing import ClassVar

from talaia.acl.errors import BadUnit
from talaia.acl.keys import Signable
from talaia.naming import Vocabulary, fold

MAX_ID_CHARACTERS = 200
MAX_ATTRIBUTES = 64

EVERYONE = "everyone"
# These mean something else in an access rule.
RESERVED_ATTRIBUTES = ("unit", "role", "workgroup", "access")

_PERCENT_ESCAPE = re.compile("%[0-9A-Fa-f]{2}")
# Unicode counts these fillers and selectors as printable, but they leave no mark.
_BLANK = re.compile(
    r"[\u034f\u115f\u1160\u17b4\u17b5\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)

Attributes = dict[str, tuple[str, ...]]


class UnitCard(Signable, frozen=True):
    LABEL: ClassVar[bytes] = b"talaia/card/v1"

    federation: str
    unit: str
    key: str
    serial: int
    attributes: Attributes
    # What these keys signed stays verifiable, but they open no link and send no message.
    former_keys: tuple[str, ...] = ()

    @property
    def all_keys(self) -> tuple[str, ...]:
        return (self.key, *self.former_keys)


class Revocation(Signable, frozen=True):
    """One entry of the revocation list. Entries are signed singly, so lists merge by union."""

    LABEL: ClassVar[bytes] = b"talaia/revocation/v1"

    serial: int


def checked_unit_id(text: str, vocabulary: Vocabulary) -> str:
    """The ID, trimmed, unless it could be mistaken for something else."""
    unit = checked_text(text, "A unit's ID")
    folded = fold(unit)
    if folded == EVERYONE or "=" in folded or EVERYONE in map(str.strip, folded.split("/")):
        raise BadUnit(f"The ID {unit!r} reads as an access rule. Choose another.")
    if _PERCENT_ESCAPE.search(unit):
        raise BadUnit(f"The ID {unit!r} reads as percent-encoded text. Choose another.")
    if vocabulary.knows(unit):
        raise BadUnit(f"The ID {unit!r} is a term of the vocabulary. Choose a fuller name.")
    return unit


def checked_attributes(given: Mapping[str, Iterable[str]]) -> Attributes:
    """Attributes, trimmed. One attribute may have several values."""
    attributes: dict[str, dict[str, str]] = {}
    for name, values in given.items():
        key = fold(checked_text(name, "An attribute's name"))
        if key in RESERVED_ATTRIBUTES:
            raise BadUnit(f"{name!r} has its own meaning in access rules. Choose another name.")
        for value in values:
            text = checked_text(value, f"The value of {name!r}")
            attributes.setdefault(key, {}).setdefault(fold(text), text)
            if sum(map(len, attributes.values())) > MAX_ATTRIBUTES:
                raise BadUnit(f"A unit has at most {MAX_ATTRIBUTES} attribute values.")
    return {key: tuple(values.values()) for key, values in attributes.items()}


def checked_text(text: str, what: str) -> str:
    """A short, visible, single line that names somebody."""
    trimmed = " ".join(text.split())
    if len(trimmed) > MAX_ID_CHARACTERS:
        raise BadUnit(f"{what} has at most {MAX_ID_CHARACTERS} characters.")
    # Invisible characters would let two different IDs look the same.
    if not trimmed.isprintable() or _BLANK.search(trimmed):
        raise BadUnit(f"{what} holds a control or invisible character. Retype it.")
    if not fold(trimmed).strip("/ "):
        raise BadUnit(f"{what} is empty.")
    return trimmed
