"""Areas, and the features that they are made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from talaia.formats.errors import FormatError
from talaia.formats.extent import Box, Position

MAX_FILE_BYTES = 128 * 1024 * 1024
# France, with the most municipalities in Europe, has about 35,000.
MAX_FEATURES = 250_000
MAX_LISTED_CHOICES = 60
MAX_CHOICE_CHARS = 120

Ring = list[Position]
# The outer ring, then the holes.
Rings = list[Ring]


class Area(msgspec.Struct, frozen=True):
    code: str
    name: str
    # A valid GeoJSON Polygon or MultiPolygon, in WGS 84, cut at the 180th meridian.
    geometry: dict[str, Any]
    bbox: Box
    properties: dict[str, Any] = {}


class AreaFile(msgspec.Struct, frozen=True):
    areas: tuple[Area, ...]
    code_field: str
    name_field: str
    warnings: tuple[str, ...] = ()


class ChoiceNeeded(FormatError):
    """The file can be read once `option` of `read_areas` is set to one of `choices`."""

    def __init__(self, cause: str, option: str, choices: Sequence[str]) -> None:
        listed = [choice[:MAX_CHOICE_CHARS] for choice in choices[:MAX_LISTED_CHOICES]]
        more = ", ..." if len(choices) > len(listed) else ""
        super().__init__(
            f"{cause}; choose the {option.replace('_', ' ')} from: {', '.join(listed)}{more}"
        )
        self.option, self.choices = option, tuple(choices)


@dataclass
class Feature:
    """One record of a file, in the file's own coordinates."""

    properties: dict[str, Any]
    polygons: list[Rings]
    # What `Projection` takes, or None where the file declares nothing.
    system: str | None = None
    # KML is drawn on a globe: a step from 179 to -179 crosses the 180th meridian, not the map.
    on_globe: bool = False
    line: int | None = None


@dataclass
class Layer:
    features: list[Feature] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, feature: Feature) -> None:
        if len(self.features) == MAX_FEATURES:
            raise FormatError(f"the file has more than {MAX_FEATURES} features; split it")
        self.features.append(feature)
