"""The model described as data, so that reading, writing and checking follow one definition."""

from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, get_args, get_origin

import msgspec

from talaia.formats.cap.model import Part

TIME_ELEMENTS = frozenset({"sent", "effective", "onset", "expires"})


class Slot(NamedTuple):
    attribute: str
    element: str
    kind: type
    choices: tuple[str, ...]
    repeats: bool
    required: bool

    def values(self, part: Part) -> list[Any]:
        """What a part holds here, as a list even where the element cannot repeat."""
        value = getattr(part, self.attribute)
        if value is None:
            return []
        return list(value) if self.repeats else [value]


@cache
def slots(part_type: type[Part]) -> tuple[Slot, ...]:
    return tuple(_slot(field) for field in msgspec.structs.fields(part_type))


def _slot(field: msgspec.structs.FieldInfo) -> Slot:
    kind = field.type
    repeats = get_origin(kind) is list
    if repeats or isinstance(kind, UnionType):
        kind = next(each for each in get_args(kind) if each is not NoneType)
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    return Slot(
        field.name, field.encode_name, str if choices else kind, choices, repeats, field.required
    )
