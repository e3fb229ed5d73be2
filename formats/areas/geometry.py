"""A GeoJSON geometry taken apart into points, lines and polygons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from talaia.formats.areas.json_values import MAX_VALUE_DEPTH, members
from talaia.formats.areas.model import Ring, Rings
from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Extent, Position

# A mean over the ellipsoid, for tolerances and scale bars.
METRES_PER_DEGREE = 111_195


@dataclass
class Parts:
    points: list[Position] = field(default_factory=list)
    lines: list[Ring] = field(default_factory=list)
    polygons: list[Rings] = field(default_factory=list)

    def paths(self) -> Iterator[Ring]:
        yield from ([point] for point in self.points)
        yield from self.lines
        for rings in self.polygons:
            yield from rings

    def extend(self, extent: Extent) -> None:
        for path in self.paths():
            extent.add_line(path, shortest_way=True)


def geometry_parts(geometry: Any) -> Parts:
    parts = Parts()
    _collect(geometry, parts, depth=0)
    return parts


def coordinate(value: Any) -> float:
    try:
        # Files made from spreadsheets put their numbers in quotes, some with a decimal comma.
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        shown = "a list or object" if isinstance(value, list | dict) else quoted(value)
        raise FormatError(f"a coordinate is {'missing' if value is None else shown}, not a number")
    return number


def _collect(geometry: Any, parts: Parts, depth: int) -> None:
    if geometry is None:
        return
    if not isinstance(geometry, dict):
        raise FormatError("a geometry must be an object")
    if depth > MAX_VALUE_DEPTH:
        raise FormatError(f"geometries are nested more than {MAX_VALUE_DEPTH} deep")
    found = members(geometry)
    spelling = found.get("type")
    if not isinstance(spelling, str):
        raise FormatError("a geometry has no type")
    kind = spelling.strip().lower()
    if kind == "geometrycollection":
        for member in _items(found.get("geometries")):
            _collect(member, parts, depth + 1)
        return
    single = kind.removeprefix("multi")
    if single not in ("point", "linestring", "polygon"):
        raise FormatError(f"{quoted(spelling)} is not a GeoJSON geometry")
    coordinates = _items(found.get("coordinates"))
    for shape in [coordinates] if single == kind else coordinates:
        if not _items(shape):
            continue
        if single == "point":
            parts.points.append(_position(shape))
        elif single == "linestring":
            parts.lines.append(_path(shape))
        elif rings := [path for path in map(_path, shape) if path]:
            parts.polygons.append(rings)


def _items(value: Any) -> list[Any] | tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise FormatError("the coordinates are missing or wrongly nested")
    return value


def _path(value: Any) -> Ring:
    return [_position(position) for position in _items(value)]


def _position(value: Any) -> Position:
    if len(_items(value)) < 2:
        raise FormatError("a position needs a longitude and a latitude")
    return coordinate(value[0]), coordinate(value[1])
