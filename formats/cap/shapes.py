"""CAP's polygons and circles. Their text is latitude first; every value here is longitude first."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import ROUNDING_DEGREES, Position, on_earth

MIN_RING_POINTS = 4
# Half way round the Earth, which covers all of it.
MAX_RADIUS_KM = 20_040

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)"
_PAIR = re.compile(rf"({_NUMBER}),({_NUMBER})", re.ASCII)
_RADIUS = re.compile(_NUMBER, re.ASCII)
_TYPED_PAIR = re.compile(r"(?<!\S)([+-]?) ?([\d.]+) ?, ?([+-]?) ?(\d*\.\d*|\d+(?!,)),?(?!\S)")
_UNIT = re.compile(r"(?<=\d) ?km$", re.IGNORECASE)
_CROSSING = re.compile(r"\[(\S+) (\S+)\]")


class Circle(NamedTuple):
    centre: Position
    radius_km: float


def parse_polygon(text: str) -> list[Position]:
    return [_position(word) for word in text.split()]


def parse_circle(text: str) -> Circle:
    words = text.split()
    if len(words) != 2 or not _RADIUS.fullmatch(words[1]):
        raise FormatError(f"{quoted(text)} is not latitude,longitude then a radius in kilometres")
    return Circle(_position(words[0]), float(words[1]))


def without_strays(text: str) -> str:
    """A shape as people type it, less the spaces, commas and unit that CAP does not have."""
    return _UNIT.sub("", _TYPED_PAIR.sub(r"\1\2,\3\4", " ".join(text.split())))


def format_polygon(ring: Iterable[Position]) -> str:
    return " ".join(
        f"{format_number(latitude)},{format_number(longitude)}" for longitude, latitude in ring
    )


def format_circle(circle: Circle) -> str:
    return f"{format_polygon([circle.centre])} {format_number(circle.radius_km)}"


def format_number(number: float) -> str:
    """The shortest decimal form, never with an exponent."""
    return format(Decimal(repr(round(number, 15) + 0.0)), "f").removesuffix(".0")


def polygon_fault(text: str) -> str | None:
    """Why this is not a CAP polygon, in words that follow "the polygon"."""
    try:
        ring = parse_polygon(text)
    except FormatError as error:
        return f"cannot be read: {error.cause}"
    if fault := position_fault(ring):
        return fault
    if len(ring) < MIN_RING_POINTS or len(set(ring)) < MIN_RING_POINTS - 1:
        return "is too short: it needs three different corners, then the first one again"
    if ring[0] != ring[-1]:
        return "is open: its last point must repeat its first"
    return _crossing_fault(ring)


def circle_fault(text: str) -> str | None:
    """Why this is not a CAP circle, in words that follow "the circle"."""
    try:
        circle = parse_circle(text)
    except FormatError as error:
        return f"cannot be read: {error.cause}"
    if not 0 <= circle.radius_km <= MAX_RADIUS_KM:
        return f"needs a radius from 0 to {MAX_RADIUS_KM} km"
    return position_fault([circle.centre])


def position_fault(positions: Iterable[Position]) -> str | None:
    for longitude, latitude in positions:
        if not on_earth(longitude, latitude):
            hint = "; the two may be swapped" if on_earth(latitude, longitude) else ""
            return f"is off the Earth at latitude {latitude:g}, longitude {longitude:g}{hint}"
    return None


def flat_ring(ring: Sequence[Position]) -> list[Position]:
    """A closed ring as a plane figure: continued past the 180th meridian, shut over a pole."""
    flat = [ring[0]]
    shift = 0.0
    for (before, _), (longitude, latitude) in pairwise(ring):
        step = longitude - before
        # A step from one edge of the map to the other is how the whole world is drawn.
        if 180 < abs(step) < 360 - ROUNDING_DEGREES:
            shift += -360 if step > 0 else 360
        flat.append((longitude + shift, latitude))
    if shift:
        pole = 90.0 if sum(latitude for _, latitude in ring) > 0 else -90.0
        flat += [(flat[-1][0], pole), (flat[0][0], pole), flat[0]]
    return flat


def _position(word: str) -> Position:
    pair = _PAIR.fullmatch(word)
    if not pair:
        raise FormatError(f"{quoted(word)} is not latitude,longitude with decimal points")
    return float(pair[2]), float(pair[1])


def _crossing_fault(ring: Sequence[Position]) -> str | None:
    import shapely

    polygon = shapely.Polygon(flat_ring(ring))
    if polygon.is_valid:
        return None
    if polygon.convex_hull.area == 0:
        return "encloses nothing: its points lie on one line"
    place = _CROSSING.search(shapely.is_valid_reason(polygon) or "")
    if not place:
        return "crosses itself"
    longitude = (float(place[1]) + 180) % 360 - 180
    return f"crosses itself near latitude {float(place[2]):g}, longitude {longitude:g}"
