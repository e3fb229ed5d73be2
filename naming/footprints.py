"""Footprints: boxes of longitude and latitude, which may cross the 180th meridian."""

import re

from talaia.naming.errors import NamingError, quoted

Bbox = tuple[float, float, float, float]  # west, south, east, north, in degrees

_DEGREES = re.compile(r" ?[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d{1,3})? ?", re.ASCII)


def read_bbox(text: str) -> Bbox:
    parts = text.replace("\N{MINUS SIGN}", "-").split(",")
    if len(parts) != 4 or not all(map(_DEGREES.fullmatch, parts)):
        raise NamingError(
            f"Bbox needs west,south,east,north with decimal points, not {quoted(text)}; "
            "write it like 2.7,41.9,2.9,42.1."
        )
    west, south, east, north = map(float, parts)
    return checked_bbox((west, south, east, north))


def checked_bbox(bbox: Bbox) -> Bbox:
    # Adding zero makes floats of integers, and 0.0 of -0.0.
    west, south, east, north = (degrees + 0.0 for degrees in bbox)
    if not (-180 <= west <= 180 and -180 <= east <= 180 and -90 <= south <= north <= 90):
        raise NamingError(
            f"Bbox {spell_bbox(bbox)} is not on the globe; give west,south,east,north with "
            "longitudes within ±180, latitudes within ±90, and south no greater than north."
        )
    return west, south, east, north


def spell_bbox(bbox: Bbox) -> str:
    return ",".join(map(repr, bbox))


def longitudes(bbox: Bbox) -> list[tuple[float, float]]:
    """The stretches of longitude that a box covers, each running west to east."""
    west, _, east, _ = bbox
    if west > east:
        return [(west, 180.0), (-180.0, east)]
    stretches = [(west, east)]
    # 180 and -180 are one meridian, so a box that touches it does so on both sides.
    if east == 180:
        stretches.append((-180.0, -180.0))
    if west == -180:
        stretches.append((180.0, 180.0))
    return stretches


def intersect(one: Bbox, other: Bbox) -> bool:
    """Whether two boxes share a point. Touching edges do."""
    if one[1] > other[3] or one[3] < other[1]:
        return False
    return any(
        west <= other_east and other_west <= east
        for west, east in longitudes(one)
        for other_west, other_east in longitudes(other)
    )
