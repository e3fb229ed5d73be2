"""The ways in which EDXL names a place. Every position is (longitude, latitude)."""

from typing import Any

import msgspec

from talaia.formats.cap import shapes
from talaia.formats.cap.geometry import circle_ring
from talaia.formats.errors import FormatError
from talaia.formats.extent import Position, on_earth


class Point(msgspec.Struct, frozen=True, tag=True):
    position: Position


class Circle(msgspec.Struct, frozen=True, tag=True):
    centre: Position
    radius_km: float


class Line(msgspec.Struct, frozen=True, tag=True):
    positions: tuple[Position, ...]


class Polygon(msgspec.Struct, frozen=True, tag=True):
    """One closed ring. EDXL's profile of GML has no holes."""

    positions: tuple[Position, ...]


class Geocode(msgspec.Struct, frozen=True, tag=True):
    scheme: str
    values: tuple[str, ...]


class Address(msgspec.Struct, frozen=True, tag=True):
    lines: tuple[str, ...]


Place = Point | Circle | Line | Polygon | Geocode | Address


def place_geometry(place: Place) -> dict[str, Any] | None:
    """The place as GeoJSON, or None for a code or an address."""
    match place:
        case Point(position) | Circle(position, 0):
            return {"type": "Point", "coordinates": list(position)}
        case Circle(centre, radius_km):
            ring = circle_ring(shapes.Circle(centre, radius_km))
            return {"type": "Polygon", "coordinates": [[list(point) for point in ring]]}
        case Line(positions):
            return {"type": "LineString", "coordinates": [list(point) for point in positions]}
        case Polygon(positions):
            return {"type": "Polygon", "coordinates": [[list(point) for point in positions]]}
    return None


def checked(place: Place) -> Place:
    """The place with its ring closed, if it is one that can exist."""
    match place:
        case Point(position):
            _check_positions((position,), least=1)
        case Circle(centre, radius_km):
            _check_positions((centre,), least=1)
            if not 0 <= radius_km <= shapes.MAX_RADIUS_KM:
                raise FormatError(f"a radius must be between 0 and {shapes.MAX_RADIUS_KM} km")
        case Line(positions):
            _check_positions(positions, least=2)
        case Polygon(positions):
            _check_positions(positions, least=3)
            if positions[0] != positions[-1]:
                return Polygon((*positions, positions[0]))
    return place


def _check_positions(positions: tuple[Position, ...], least: int) -> None:
    for longitude, latitude in positions:
        if not on_earth(longitude, latitude):
            raise FormatError(f"latitude {latitude}, longitude {longitude} is not on the globe")
    if len(set(positions)) < least:
        raise FormatError(f"the shape needs at least {least} different positions")
