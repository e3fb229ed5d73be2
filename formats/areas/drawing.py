"""Shapes as they are stored, and as a map of bounded size shows them."""

import math
from collections.abc import Sequence
from typing import Any

import shapely
from shapely.geometry import shape

from talaia.formats.areas.shapes import as_geojson, polygons_of, repaired
from talaia.formats.extent import Box

# A sketch is true to a pixel while its area is drawn no wider than this.
SKETCH_PIXELS = 200
VIEW_PIXELS = 1500
# Doubling a pixel this often passes the whole view.
_COARSENINGS = 12


def stored(geometry: dict[str, Any]) -> tuple[bytes, bytes]:
    """A shape and its sketch, in WKB."""
    whole = shape(geometry)
    return whole.wkb, whole.simplify(span(whole.bounds) / SKETCH_PIXELS).wkb


def restored(wkb: bytes) -> dict[str, Any]:
    return as_geojson(list(polygons_of(shapely.from_wkb(wkb))))


def inner_point(geometry: dict[str, Any]) -> tuple[float, float]:
    """The centre of a shape or, if that lies outside it, a point that does not."""
    whole = shape(geometry)
    point = whole.centroid if whole.covers(whole.centroid) else whole.representative_point()
    return round(point.x, 5), round(point.y, 5)


def span(box: Box) -> float:
    """The longer side, in degrees."""
    west, south, east, north = box
    return max(east - west + (360 if west > east else 0), north - south)


def drawn(shapes: Sequence[bytes], view: Box, max_positions: int) -> list[dict[str, Any] | None]:
    """WKB shapes as GeoJSON, cut a view's width beyond the view and simplified until they fit.

    None stands for a shape that is too small to see, or for which there is no room.
    """
    west, south, east, north = view
    margin = max(span(view), 1e-4)
    if west > east:
        west, east = -180, 180
    frame = shapely.box(west - margin, south - margin, east + margin, north + margin)
    cut = [one if frame.covers(one) else repaired(one) & frame for one in shapely.from_wkb(shapes)]
    pixel = margin / VIEW_PIXELS
    for _ in range(_COARSENINGS):
        cut = [_simplified(one, pixel) for one in cut]
        if sum(map(shapely.get_num_coordinates, cut)) <= max_positions:
            break
        pixel *= 2
    decimals = math.ceil(-math.log10(margin / VIEW_PIXELS)) + 1
    result: list[dict[str, Any] | None] = []
    for one in cut:
        max_positions -= int(shapely.get_num_coordinates(one))
        rounded = shapely.transform(one, lambda positions: positions.round(decimals))
        parts = list(polygons_of(rounded))
        result.append(as_geojson(parts) if parts and max_positions >= 0 else None)
    return result


def _simplified(whole: Any, pixel: float) -> shapely.MultiPolygon:
    parts = polygons_of(whole.simplify(pixel))
    return shapely.MultiPolygon([part for part in parts if span(part.bounds) >= pixel])
