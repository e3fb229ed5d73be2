"""What the messages of all topics share: reading them as they really come, and writing them.

A key matches whatever its case, spaces, hyphens and underscores. A number may come as text and
text as a number. A blank or null value is an absent one. Unknown keys are kept in `extra`.
"""

import functools
import string
import typing
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import msgspec
from msgspec import Meta, Struct, field

from talaia.formats.errors import FormatError
from talaia.formats.ship.timestamps import read_time

# The bounds also keep out "NaN" and "Infinity", which JSON cannot carry.
Number = Annotated[float, Meta(ge=-1e15, le=1e15)]
Amount = Annotated[float, Meta(ge=0, le=1e15)]
Count = Annotated[int, Meta(ge=0, le=2**53 - 1)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Identifier = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]+\Z")]

Fields = dict[str, Any]
MAX_DEPTH = 32
# Devices pad text of a fixed width with either.
_PADDING = string.whitespace + "\0"


class Part(Struct, kw_only=True):
    """A message, or an object inside one."""

    # Further spellings, each with the key that it stands for.
    ALIASES: ClassVar[dict[str, str]] = {}

    extra: Fields = {}

    @classmethod
    def mend(cls, fields: Fields) -> None:
        """Bring a quirk of this kind into shape, before the types are checked."""

    def to_wire(self) -> Fields:
        """As JSON values under the topic's keys, with times in UTC and absent fields left out."""
        wire: Fields = {}
        for name, key in zip(self.__struct_fields__, self.__struct_encode_fields__, strict=True):
            if name != "extra" and (value := getattr(self, name)) is not None:
                wire[key] = _to_wire(value)
        return wire | self.extra


class Message(Part, kw_only=True):
    TOPIC: ClassVar[str]
    # Whether the data model has it transformed to NGSI-LD, and carried over MQTT.
    NGSI_LD: ClassVar[bool] = False
    MQTT: ClassVar[bool] = False
    # It is about a person, and perhaps about their health. What is medical is also personal.
    PERSONAL: ClassVar[bool] = False
    MEDICAL: ClassVar[bool] = False
    # It speaks for the master.
    COMMAND: ClassVar[bool] = False
    # The attribute that says which device, ship or person it is about.
    SUBJECT: ClassVar[str] = ""
    # What follows the time of day when this topic's own producers write it.
    ZONE: ClassVar[str] = ""

    timestamp: datetime = field(default_factory=lambda: datetime.now(UTC))

    @classmethod
    def from_wire(cls, given: object, received: datetime | None = None) -> Self:
        """Raises FormatError. A message without a time gets that of its reception."""
        if not isinstance(given, dict):
            raise FormatError("a message is a JSON object")
        fields = _gather(cls, given)
        time_key = _shape(cls).time_key
        if not fields.keys() - {"extra", time_key}:
            raise FormatError(f"it has none of the fields of {cls.TOPIC}")
        if time_key not in fields:
            fields[time_key] = received or datetime.now(UTC)
        try:
            return msgspec.convert(fields, cls, strict=False)
        except msgspec.ValidationError as error:
            raise FormatError(str(error).replace(" | null", "")) from None

    @classmethod
    def spell_time(cls, moment: datetime) -> str:
        return moment.astimezone(UTC).isoformat(timespec="microseconds")[:-6] + cls.ZONE

    @classmethod
    def stamped(cls, given: Fields, time: str) -> Fields:
        """The message as it was sent, with this in place of the time that it lacks."""
        key = _shape(cls).time_key
        if key not in given:
            key = next((found for found in given if _folded(found) == "timestamp"), key)
        return given | {key: time}

    def as_sent(self) -> Fields:
        """As `to_wire`, with the time spelled as this topic's consumers expect it."""
        return self.to_wire() | {_shape(type(self)).time_key: self.spell_time(self.timestamp)}

    @property
    def subject(self) -> str:
        value = getattr(self, self.SUBJECT) if self.SUBJECT else None
        return "" if value is None else str(value)


class _Shape(NamedTuple):
    keys: frozenset[str]
    by_folded: dict[str, str]
    texts: frozenset[str]
    times: frozenset[str]
    parts: dict[str, type[Part]]
    time_key: str


@functools.cache
def _shape(kind: type[Part]) -> _Shape:
    found = [each for each in msgspec.structs.fields(kind) if each.name != "extra"]
    leaves = {each.encode_name: _leaves(each.type) for each in found}
    spellings = {key: key for key in leaves} | kind.ALIASES
    return _Shape(
        keys=frozenset(leaves),
        by_folded={_folded(spelling): key for spelling, key in spellings.items()},
        texts=frozenset(key for key, types in leaves.items() if types == {str}),
        times=frozenset(key for key, types in leaves.items() if types == {datetime}),
        parts={
            key: leaf
            for key, types in leaves.items()
            for leaf in types
            if isinstance(leaf, type) and issubclass(leaf, Part)
        },
        time_key=next((each.encode_name for each in found if each.name == "timestamp"), ""),
    )


def _leaves(annotation: Any) -> set[Any]:
    inner = typing.get_args(annotation)
    if typing.get_origin(annotation) is Annotated:
        return _leaves(inner[0])
    if inner:
        return {leaf for each in inner for leaf in _leaves(each)}
    return {annotation} - {type(None)}


def key_of(kind: type[Part], spelling: str) -> str | None:
    """The key of this kind that a spelling stands for."""
    return _shape(kind).by_folded.get(_folded(spelling))


def _gather(kind: type[Part], given: Fields) -> Fields:
    shape = _shape(kind)
    fields: Fields = {}
    extra: Fields = {}
    for spelling, value in given.items():
        key = spelling if spelling in shape.keys else shape.by_folded.get(_folded(spelling))
        form = type(value)
        if form is dict or form is list:
            _check_depth(value)
        if key is None:
            extra[spelling] = value
        elif value is not None and (form is not str or (value := value.strip(_PADDING))):
            if key in shape.texts and form in (int, float, bool):
                # A library that has only floats writes deck 5 as 5.0.
                value = str(value).lower().removesuffix(".0")
            if key in fields and fields[key] != value:
                raise FormatError(f"`{key}` is given twice, with different values")
            fields[key] = value
    if extra:
        fields["extra"] = extra
    kind.mend(fields)
    for key in shape.times & fields.keys():
        try:
            fields[key] = read_time(fields[key])
        except FormatError as error:
            raise FormatError(f"`{key}`: {error}") from None
    for key in shape.parts.keys() & fields.keys():
        fields[key] = _gather_inner(shape.parts[key], fields[key])
    return fields


def _gather_inner(kind: type[Part], value: object) -> object:
    if isinstance(value, list):
        return [_gather_inner(kind, item) for item in value]
    return _gather(kind, value) if isinstance(value, dict) else value


def _check_depth(value: object) -> None:
    level = [value]
    for _ in range(MAX_DEPTH):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
        if not level:
            return
    raise FormatError(f"it is nested more than {MAX_DEPTH} deep")


def _folded(key: str) -> str:
    return key.lower().replace(" ", "").replace("_", "").replace("-", "").strip('"')


def _to_wire(value: object) -> object:
    if isinstance(value, Part):
        return value.to_wire()
    if isinstance(value, list | tuple):
        return [_to_wire(item) for item in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return value
