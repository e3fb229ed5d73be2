"""The tightest box around any number of shapes, on a globe whose longitudes wrap."""

import math
from collections.abc import Sequence
from itertools import pairwise

Box = tuple[float, float, float, float]
Position = tuple[float, float]

# Reprojected data overshoots the edge of the map by a rounding error.
ROUNDING_DEGREES = 1e-6
MAX_LONGITUDE = 180 + ROUNDING_DEGREES
MAX_LATITUDE = 90 + ROUNDING_DEGREES


def on_earth(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= MAX_LONGITUDE and abs(latitude) <= MAX_LATITUDE


class Extent:
    """Collects the spans of longitude that shapes cover; the box leaves out the widest gap.

    Spans that start in the same degree are merged, which bounds memory and hides only gaps
    narrower than a degree.
    """

    def __init__(self) -> None:
        self._spans: dict[int, tuple[float, float]] = {}
        self._south = math.inf
        self._north = -math.inf

    def __bool__(self) -> bool:
        return bool(self._spans)

    def add_box(self, west: float, south: float, east: float, north: float) -> None:
        """West greater than east crosses the 180th meridian."""
        self._south = min(self._south, south)
        self._north = max(self._north, north)
        if west > east:
            self._add_span(west, 180.0)
            self._add_span(-180.0, east)
        else:
            self._add_span(west, east)

    def add_points(self, positions: Sequence[Position]) -> None:
        for longitude, latitude in positions:
            self.add_box(longitude, latitude, longitude, latitude)

    def add_line(self, positions: Sequence[Position], *, shortest_way: bool) -> None:
        """With `shortest_way`, a step from 179 to -179 crosses the 180th meridian, not the map."""
        if not positions:
            return
        longitudes, latitudes = zip(*positions, strict=True)
        west, south, east, north = min(longitudes), min(latitudes), max(longitudes), max(latitudes)
        if not shortest_way or east - west <= 180:
            self.add_box(west, south, east, north)
            return
        for step in pairwise(longitudes):
            west, east = sorted(step)
            # A step from one edge of the map to the other is how the whole world is drawn.
            if 180 < east - west < 360 - ROUNDING_DEGREES:
                west, east = east, west
            self.add_box(west, south, east, north)

    def include(self, other: "Extent") -> None:
        for west, east in other._spans.values():
            self.add_box(west, other._south, east, other._north)

    def box(self) -> Box | None:
        if not self._spans:
            return None
        spans = sorted(self._spans.values())
        west, east = spans[0][0], max(end for _, end in spans)
        widest_gap = 360 - (east - west)
        covered_to = west
        for start, end in spans:
            if start - covered_to > widest_gap + ROUNDING_DEGREES:
                widest_gap, west, east = start - covered_to, start, covered_to
            covered_to = max(covered_to, end)
        return (
            _clamp(west, 180.0),
            _clamp(self._south, 90.0),
            _clamp(east, 180.0),
            _clamp(self._north, 90.0),
        )

    def _add_span(self, west: float, east: float) -> None:
        degree = math.floor(west)
        known_west, known_east = self._spans.get(degree, (west, east))
        self._spans[degree] = min(west, known_west), max(east, known_east)


def _clamp(degrees: float, limit: float) -> float:
    return max(-limit, min(limit, degrees))
