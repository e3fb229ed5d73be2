"""From a feature's rings to one valid shape in WGS 84."""

from collections.abc import Iterator, Sequence
from typing import Any

import shapely
from shapely import MultiPolygon, Polygon, affinity
from shapely.geometry.base import BaseGeometry

from talaia.formats.areas.model import Feature, Ring
from talaia.formats.cap.shapes import flat_ring
from talaia.formats.crs import WGS84, Projections
from talaia.formats.errors import FormatError
from talaia.formats.extent import Box, Extent, on_earth

WORLD = shapely.box(-180, -90, 180, 90)


class ShapeBuilder:
    def __init__(self) -> None:
        self._projections = Projections()

    def build(self, feature: Feature) -> tuple[BaseGeometry, str | None]:
        """The shape, which may be empty, and what had to be repaired in it."""
        faults = []
        parts: list[Polygon] = []
        for rings in feature.polygons:
            if any(ring and ring[0] != ring[-1] for ring in rings):
                faults.append("a ring was not closed")
            if any(len(set(ring)) < 3 for ring in rings):
                faults.append("a ring had too few points")
            if len(set(rings[0])) < 3:
                continue
            shell, *holes = [self._ring(ring, feature) for ring in rings if len(set(ring)) > 2]
            polygon = Polygon(shell, [_beside(hole, shell) for hole in holes])
            if not polygon.is_valid:
                faults.append(shapely.is_valid_reason(polygon).partition("[")[0].lower())
            parts += _cut_at_180(repaired(polygon))
        shape: BaseGeometry = MultiPolygon(parts)
        if not shape.is_valid:
            # Parts that touch or overlap are a way of drawing, not a fault.
            shape = shapely.union_all(parts)
        return shape, faults[0] if faults else None

    def _ring(self, ring: Ring, feature: Feature) -> Ring:
        ring = ring if ring[0] == ring[-1] else [*ring, ring[0]]
        if feature.system is None or feature.system == WGS84:
            _check_degrees(ring, feature)
            return flat_ring(ring) if feature.on_globe else ring
        projection = self._projections.get(feature.system, feature.line)
        return flat_ring(projection.path(ring, feature.line))


def polygons_of(shape: BaseGeometry) -> Iterator[Polygon]:
    if isinstance(shape, Polygon):
        if not shape.is_empty:
            yield shape
    else:
        for part in getattr(shape, "geoms", ()):
            yield from polygons_of(part)


def repaired(shape: BaseGeometry) -> BaseGeometry:
    if shape.is_valid:
        return shape
    # The default method would make a hole of ground that a ring encloses twice.
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def as_geojson(polygons: Sequence[Polygon]) -> dict[str, Any]:
    """Outer rings run anticlockwise, as RFC 7946 asks."""
    coordinates = [
        [shapely.get_coordinates(ring).tolist() for ring in (polygon.exterior, *polygon.interiors)]
        for polygon in map(shapely.geometry.polygon.orient, polygons)
    ]
    if len(coordinates) == 1:
        return {"type": "Polygon", "coordinates": coordinates[0]}
    return {"type": "MultiPolygon", "coordinates": coordinates}


def bounding_box(polygons: Sequence[Polygon]) -> Box:
    extent = Extent()
    for polygon in polygons:
        extent.add_box(*polygon.bounds)
    box = extent.box()
    assert box is not None
    return box


def _check_degrees(ring: Ring, feature: Feature) -> None:
    for x, y in ring:
        if not on_earth(x, y):
            advice = "" if feature.system else ", and the file declares no coordinate system"
            raise FormatError(
                f"position {x}, {y} is not a longitude and latitude{advice};"
                " save the file with its coordinate system, or in WGS 84",
                feature.line,
            )


def _beside(hole: Ring, shell: Ring) -> Ring:
    """A hole that was unwrapped from the other side of the 180th meridian, moved to its shell."""
    west, east = min(shell)[0], max(shell)[0]
    if west >= -180 and east <= 180:
        return hole
    shift = 360 * round(((west + east) / 2 - hole[0][0]) / 360)
    return [(longitude + shift, latitude) for longitude, latitude in hole]


def _cut_at_180(shape: BaseGeometry) -> list[Polygon]:
    if shape.is_empty or WORLD.covers(shape.envelope):
        return list(polygons_of(shape))
    moved = [affinity.translate(shape, xoff=shift) for shift in (-360, 0, 360)]
    return [part for one in moved for part in polygons_of(one.intersection(WORLD))]
