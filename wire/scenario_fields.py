"""What may be written to a scenario's fields. The catalogue and the nodes check alike."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec

from talaia.acl.cards import checked_text
from talaia.naming import Name, Term, Vocabulary, encode, fold
from talaia.wire.errors import BadName, BadRequest, TooLarge

MAX_VALUE_BYTES = 2**18
MAX_VALUE_DEPTH = 32
# The other things in a scenario share its keys, under these prefixes.
FEATURE, LINK, TRANSLATION = "feature:", "link:", "translation:"
PREFIXES = (FEATURE, LINK, TRANSLATION)


class Write(msgspec.Struct, frozen=True, array_like=True):
    """`key` says what is written, and `label` how its author spelled that. Null deletes."""

    key: str
    label: str
    value: Any


def scenario_name(text: str, vocabulary: Vocabulary, convener: str) -> str:
    """A workgroup's name is a name like a product's, or nothing."""
    if not text.strip("/ "):
        return ""
    name = Name.parse(text, vocabulary, owner=convener)
    if name.access:
        raise BadName("A workgroup's name cannot hold access rules. Invite its members instead.")
    return name.text


def standard_field(label: str, vocabulary: Vocabulary) -> Term | None:
    """The field's term, if it is one of those that the vocabulary lists under `Scenario`."""
    term = vocabulary.find(label)
    trees = (vocabulary.find("Scenario"), vocabulary.find("Conditions"))
    listed = term and term.type and any(tree and term.name in tree.children for tree in trees)
    return term if listed else None


def field_key(label: str, vocabulary: Vocabulary) -> str:
    """One key for all the spellings of a field. Only standard fields have aliases here.

    An alias added to the vocabulary later must not move a field that is already in use.
    """
    term = standard_field(label, vocabulary)
    return fold(term.name if term else label)


def field_write(label: str, value: object, vocabulary: Vocabulary) -> Write:
    label = checked_text(label, "A field's name")
    if fold(label).startswith(PREFIXES):
        raise BadRequest(f"A field's name cannot start with {', '.join(PREFIXES)}.")
    term = standard_field(label, vocabulary)
    if term is not None and value is not None:
        value = _typed(term, value, vocabulary)
    return Write(field_key(label, vocabulary), label, value)


def check_writes(writes: Iterable[Write]) -> None:
    writes = list(writes)
    if not all(is_shallow(write.value) for write in writes):
        raise BadRequest(f"A value is nested at most {MAX_VALUE_DEPTH} deep.")
    if len(msgspec.json.encode(writes)) > MAX_VALUE_BYTES:
        raise TooLarge(
            f"One change has at most {MAX_VALUE_BYTES:,} bytes. "
            "Publish anything larger as a product, and link to it."
        )


def is_shallow(value: object) -> bool:
    level = [value]
    for _ in range(MAX_VALUE_DEPTH):
        level = [
            inner
            for item in level
            if isinstance(item, dict | list)
            for inner in (item.values() if isinstance(item, dict) else item)
        ]
        if not level:
            return True
    return False


def as_text(value: object) -> str:
    return value if isinstance(value, str) else msgspec.json.encode(value, order="sorted").decode()


def _typed(term: Term, value: object, vocabulary: Vocabulary) -> object:
    if isinstance(value, dict | list) or not as_text(value).strip():
        raise BadRequest(f"{term.name} takes one {term.type}. Use null to clear it.")
    # A name's fields have the same types, and the same errors.
    Name.parse(f"{encode(term.name)}={encode(as_text(value))}", vocabulary)
    if term.type != "number" or not isinstance(value, str):
        return value
    try:
        number = float(fold(value).replace(",", "."))
    except ValueError:
        # The field takes words too.
        return value
    if not math.isfinite(number):
        return value
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
