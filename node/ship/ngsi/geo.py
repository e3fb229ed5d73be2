"""GeoJSON geometries, and the geo-queries that test them."""

import functools
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import msgspec
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from talaia.formats.errors import quoted
from talaia.formats.extent import on_earth
from talaia.wire.errors import BadRequest

if TYPE_CHECKING:
    import pyproj

# How many lists lie around a position.
NESTING = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
_RELATIONS = ("within", "contains", "intersects", "equals", "disjoint", "overlaps")
_NEAR = re.compile(r"near;(max|min)Distance==(\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)")
# An edge is straight in degrees, and so curved in metres: it is measured in pieces.
_PIECE_DEGREES = 0.05
_MOST_PIECES = 2000


def looks_like_geometry(value: object) -> bool:
    return isinstance(value, dict) and str(value.get("type")) in NESTING and "coordinates" in value


def require_geometry(value: Any, what: str) -> None:
    if not looks_like_geometry(value):
        raise BadRequest(f"{what} must be a GeoJSON geometry, one of {', '.join(NESTING)}.")
    _check(value["coordinates"], NESTING[value["type"]], "Polygon" in value["type"], what)
    try:
        if value["type"] != "Point":
            _shape(value)
    except (ValueError, shapely.errors.ShapelyError):
        raise BadRequest(f"{what} has too few positions, or heights for only some.") from None


def geometry(value: Any, what: str) -> BaseGeometry:
    require_geometry(value, what)
    return _shape(value)


def geo_test(relation: str, kind: str, coordinates: Any) -> Callable[[Any], bool]:
    """A test of a stored GeoJSON geometry."""
    if isinstance(coordinates, str):
        try:
            coordinates = msgspec.json.decode(coordinates)
        except (ValueError, RecursionError):
            raise BadRequest("`coordinates` must be JSON, such as [2.18,41.38].") from None
    reference = geometry({"type": kind, "coordinates": coordinates}, "The geo-query's geometry")
    if relation in _RELATIONS:
        holds = getattr(shapely, relation)
        return lambda value: bool(holds(_shape(value), reference))
    near = _NEAR.fullmatch(relation)
    if near is None:
        raise BadRequest(
            f"`georel` cannot be {quoted(relation)}. It is near;maxDistance==METRES, "
            f"near;minDistance==METRES, {', '.join(_RELATIONS)}."
        )
    limit, at_most = float(near[2]), near[1] == "max"

    def is_near(value: Any) -> bool:
        if kind == value["type"] == "Point":
            metres = _earth().inv(*coordinates[:2], *value["coordinates"][:2])[2]
        else:
            metres = _metres_between(_shape(value), reference)
        return bool(metres <= limit if at_most else metres >= limit)

    return is_near


def _shape(value: Any) -> BaseGeometry:
    # GeoJSON lets a ring cross itself, and one in ETSI's own test suite does.
    found = shape(value)
    return found if found.is_valid else shapely.make_valid(found, method="structure")


def _check(part: Any, nesting: int, has_rings: bool, what: str) -> None:
    if not isinstance(part, list) or not part:
        raise BadRequest(f"The coordinates of {what} do not fit its type.")
    if nesting:
        for inner in part:
            _check(inner, nesting - 1, has_rings, what)
        if nesting == 1 and has_rings and (len(part) < 4 or part[0] != part[-1]):
            raise BadRequest(f"A ring of {what} needs four positions, and to end where it begins.")
    elif not (
        len(part) in (2, 3)
        and all(type(number) in (int, float) and abs(number) < 1e9 for number in part)
        and on_earth(part[0], part[1])
    ):
        raise BadRequest(f"In {what}, {quoted(part)} is not [longitude, latitude].")


def _metres_between(one: BaseGeometry, other: BaseGeometry) -> float:
    """Measured on a map that keeps all distances from one place true: a point, if either is one."""
    if one.intersects(other):
        return 0
    point = next((shape for shape in (one, other) if shape.geom_type == "Point"), None)
    longitude, latitude = (point or shapely.shortest_line(one, other)).coords[0][:2]

    def project(degrees: Any) -> Any:
        import numpy

        origin = numpy.full(len(degrees), longitude), numpy.full(len(degrees), latitude)
        bearings, _, metres = _earth().inv(*origin, degrees[:, 0], degrees[:, 1])
        angles = numpy.radians(bearings)
        return numpy.column_stack([metres * numpy.sin(angles), metres * numpy.cos(angles)])

    def outline(whole: BaseGeometry) -> BaseGeometry:
        edge = whole.boundary if "Polygon" in whole.geom_type else whole
        pieces = edge.segmentize(max(_PIECE_DEGREES, edge.length / _MOST_PIECES))
        return shapely.transform(pieces, project)

    return float(outline(one).distance(outline(other)))


@functools.cache
def _earth() -> "pyproj.Geod":
    import pyproj

    return pyproj.Geod(ellps="WGS84")
