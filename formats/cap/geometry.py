"""An alert's areas for maps and matching, and areas from maps. GeoJSON is longitude first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import msgspec

from talaia.formats.cap import shapes
from talaia.formats.cap.model import Alert, Area
from talaia.formats.cap.shapes import Circle
from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Box, Extent, Position

if TYPE_CHECKING:
    from pyproj import Geod
    from shapely import Polygon

CIRCLE_CORNERS = 72
# A larger circle can hold both poles, and is shown as the whole world.
MAX_DRAWN_RADIUS_KM = 9_900
MAX_GEOJSON_DEPTH = 8

_WORLD = [(-180.0, -90.0), (180.0, -90.0), (180.0, 90.0), (-180.0, 90.0), (-180.0, -90.0)]


def areas_of(alert: Alert) -> list[Area]:
    """Every area once, although each language repeats it."""
    areas = (area for info in alert.info for area in info.area)
    first: dict[bytes, Area] = {}
    for area in areas:
        name = "" if area.polygon or area.circle or area.geocode else area.area_desc
        first.setdefault(msgspec.json.encode(msgspec.structs.replace(area, area_desc=name)), area)
    return list(first.values())


def to_geojson(areas: Iterable[Area]) -> dict[str, Any]:
    """A feature for each shape, cut at the 180th meridian. A mere name or code has no geometry."""
    features: list[dict[str, Any]] = []
    for area in areas:
        properties = {"areaDesc": area.area_desc, "geocode": msgspec.to_builtins(area.geocode)}
        drawn = [(_geometry(shapes.parse_polygon(text)), properties) for text in area.polygon]
        for circle in map(shapes.parse_circle, area.circle):
            about = {**properties, "centre": list(circle.centre), "radiusKm": circle.radius_km}
            drawn.append((_geometry(circle_ring(circle)), about))
        features += [
            {"type": "Feature", "geometry": geometry, "properties": about}
            for geometry, about in drawn
        ]
        if not drawn:
            features.append({"type": "Feature", "geometry": None, "properties": properties})
    return {"type": "FeatureCollection", "features": features}


def bounding_box(areas: Iterable[Area]) -> Box | None:
    """West, south, east, north. West greater than east crosses the 180th meridian."""
    extent = Extent()
    for ring in rings_of(areas):
        pieces = _pieces(ring)
        for piece in pieces:
            extent.add_box(*piece.bounds)
        if not pieces:
            extent.add_points(ring)
    return extent.box()


def area_from_geojson(
    geojson: Mapping[str, Any], description: str, *, radius_km: float | None = None
) -> Area:
    """An area from polygons, and from points with `radius_km`. CAP has no holes: they fill in."""
    polygons, circles = [], []
    for kind, coordinates in _simple_geometries(geojson, 0):
        if kind == "Polygon":
            rings = _as(coordinates, list[list[list[float]]])
            polygons.append(shapes.format_polygon(map(_position, rings[0] if rings else [])))
        elif kind == "Point" and radius_km is not None:
            centre = _position(_as(coordinates, list[float]))
            circles.append(shapes.format_circle(Circle(centre, radius_km)))
        else:
            raise FormatError(f"{quoted(kind)} is not an area; draw a polygon or give a radius")
    if not polygons and not circles:
        raise FormatError("the GeoJSON holds no shape")
    return checked_area(Area(area_desc=description, polygon=polygons, circle=circles))


def checked_area(area: Area) -> Area:
    for text in area.polygon:
        if fault := shapes.polygon_fault(text):
            raise FormatError(f"the polygon {fault}")
    for text in area.circle:
        if fault := shapes.circle_fault(text):
            raise FormatError(f"the circle {fault}")
    return area


def rings_of(areas: Iterable[Area]) -> Iterator[list[Position]]:
    for area in areas:
        yield from map(shapes.parse_polygon, area.polygon)
        yield from (circle_ring(shapes.parse_circle(text)) for text in area.circle)


def circle_ring(circle: Circle) -> list[Position]:
    if circle.radius_km > MAX_DRAWN_RADIUS_KM:
        return _WORLD
    if circle.radius_km == 0:
        return [circle.centre]
    longitude, latitude = circle.centre
    latitude = max(-90.0, min(90.0, latitude))
    ring = [
        earth().fwd(longitude, latitude, 360 * corner / CIRCLE_CORNERS, circle.radius_km * 1000)[:2]
        for corner in range(CIRCLE_CORNERS)
    ]
    return [*ring, ring[0]]


@cache
def earth() -> Geod:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _pieces(ring: list[Position]) -> list[Polygon]:
    """Valid polygons on the map that together are what the ring encloses."""
    import shapely
    from shapely.affinity import translate

    if len(ring) < shapes.MIN_RING_POINTS:
        return []
    outline = shapely.Polygon(shapes.flat_ring(ring))
    west, south, east, north = outline.bounds
    if east - west > 2 * 360:
        # A ring that winds round the Earth again and again would take a cut for each turn.
        return [shapely.box(-180, south, 180, north)]
    figure = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    pieces = []
    for lap in range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360)):
        on_map = translate(figure, -360 * lap).intersection(shapely.box(-180, -90, 180, 90))
        pieces += [part for part in shapely.get_parts(on_map) if part.area > 0]
    return [shapely.orient_polygons(piece) for piece in pieces]


def _geometry(ring: list[Position]) -> dict[str, Any]:
    polygons = [
        [[list(point) for point in edge.coords] for edge in (piece.exterior, *piece.interiors)]
        for piece in _pieces(ring)
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    if polygons:
        return {"type": "MultiPolygon", "coordinates": polygons}
    if len(set(ring)) == 1:
        return {"type": "Point", "coordinates": list(ring[0])}
    return {"type": "LineString", "coordinates": [list(point) for point in ring]}


def _simple_geometries(geojson: object, depth: int) -> Iterator[tuple[object, object]]:
    if not isinstance(geojson, Mapping) or depth > MAX_GEOJSON_DEPTH:
        raise FormatError("this is not a GeoJSON geometry, feature or collection")
    kind = geojson.get("type")
    if kind == "Feature":
        yield from _simple_geometries(geojson.get("geometry"), depth + 1)
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in _as(geojson.get("features", geojson.get("geometries")), list[Any]):
            yield from _simple_geometries(member, depth + 1)
    elif kind in ("MultiPolygon", "MultiPoint"):
        for coordinates in _as(geojson.get("coordinates"), list[Any]):
            yield kind.removeprefix("Multi"), coordinates
    else:
        yield kind, geojson.get("coordinates")


def _as(value: object, expected: Any) -> Any:
    try:
        return msgspec.convert(value, expected)
    except msgspec.ValidationError as error:
        raise FormatError(f"broken GeoJSON: {error}") from None


def _position(numbers: list[float]) -> Position:
    if len(numbers) < 2:
        raise FormatError("a GeoJSON position needs a longitude and a latitude")
    return numbers[0], numbers[1]
