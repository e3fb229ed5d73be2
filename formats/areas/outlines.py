"""An outline of few points that leaves nobody out, for the polygons of an alert.

Simplifying a border cuts corners off. So the shape is simplified and then grown by the same
tolerance, and a search finds the least tolerance that fits. Cover is checked after rounding.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from talaia.formats.areas.model import Area, Ring

if TYPE_CHECKING:
    from shapely import MultiPolygon
    from shapely.geometry.base import BaseGeometry

# About 11 m, and short in a message.
DECIMALS = 4
# A closed rectangle.
MIN_POINTS = 5
SEARCH_STEPS = 12

_GRID = 10.0**-DECIMALS


def outline(areas: Area | Iterable[Area], max_points: int = 100) -> list[Ring]:
    """Closed, anticlockwise rings of (longitude, latitude) that together cover the areas.

    They have at most `max_points` in all, counting each ring's closing point. Holes are filled,
    and islands are joined when there are too few points for a ring each.
    """
    import shapely
    from shapely.geometry import shape

    if max_points < MIN_POINTS:
        raise ValueError(f"an outline needs at least {MIN_POINTS} points")
    chosen = [areas] if isinstance(areas, Area) else areas
    whole = _filled(shapely.union_all([shape(area.geometry) for area in chosen]))
    if whole.is_empty:
        return []
    fitting = [one for one in _candidates(whole, max_points) if _fits(one, whole, max_points)]
    return [
        [(x, y) for x, y in shapely.geometry.polygon.orient(polygon).exterior.coords]
        for polygon in min(fitting, key=lambda candidate: candidate.area).geoms
    ]


def _candidates(whole: MultiPolygon, max_points: int) -> Iterator[MultiPolygon]:
    import shapely

    # The box always fits. An area cut at the 180th meridian does better with one on each side.
    yield _grown(whole.envelope, 0)
    sides = [[part for part in whole.geoms if (part.bounds[0] < 0) == west] for west in (0, 1)]
    yield _grown(shapely.union_all([shapely.MultiPolygon(side).envelope for side in sides]), 0)
    yield _grown(whole.minimum_rotated_rectangle, 0)
    yield _rounded(whole)
    west, south, east, north = whole.bounds
    for start in (whole, whole.convex_hull):
        low, high = _GRID / 10, max(east - west, north - south, _GRID)
        for _ in range(SEARCH_STEPS):
            tolerance = math.sqrt(low * high)
            candidate = _grown(start, tolerance)
            if shapely.get_num_coordinates(candidate) > max_points:
                low = tolerance
            else:
                high = tolerance
                yield candidate


def _grown(shape: BaseGeometry, tolerance: float) -> MultiPolygon:
    from talaia.formats.areas.shapes import WORLD, repaired

    grown = shape.simplify(tolerance).buffer(tolerance + _GRID, join_style="mitre", mitre_limit=3)
    # Mitred corners can cross each other.
    return _rounded(repaired(grown).intersection(WORLD))


def _rounded(shape: BaseGeometry) -> MultiPolygon:
    import shapely

    snapped = _filled(shapely.set_precision(_filled(shape), _GRID))
    # This gives the floats whose shortest spelling has four decimals.
    return shapely.transform(snapped, lambda positions: positions.round(DECIMALS))


def _filled(shape: BaseGeometry) -> MultiPolygon:
    import shapely

    from talaia.formats.areas.shapes import polygons_of

    shells = [shapely.Polygon(polygon.exterior.coords) for polygon in polygons_of(shape)]
    # An island in a lake now lies within another shell, and islands that touch may ring a bay.
    united = polygons_of(shapely.union_all(shells))
    return shapely.MultiPolygon([shapely.Polygon(polygon.exterior.coords) for polygon in united])


def _fits(candidate: MultiPolygon, whole: MultiPolygon, max_points: int) -> bool:
    import shapely

    few = shapely.get_num_coordinates(candidate) <= max_points
    return bool(few and candidate.is_valid and candidate.covers(whole))
