"""The `coordinates` member of a GeoJSON geometry, read in batches."""

import math
from dataclasses import dataclass, field
from typing import Any

from talaia.formats.crs import Projection
from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Extent, Position, on_earth
from talaia.formats.json_events import JsonEvents

BATCH_POSITIONS = 2048
# A MultiPolygon holds polygons, of rings, of positions, of numbers.
MAX_ARRAY_DEPTH = 4


@dataclass
class Coordinates:
    """A LineString and a MultiPoint look alike, and `type` may come last, so both are kept."""

    as_lines: Extent = field(default_factory=Extent)
    as_points: Extent | None = None


class CoordinateReader:
    def __init__(self, events: JsonEvents, projection: Projection | None) -> None:
        self._events = events
        self._projection = projection
        # Not raised at once, since a `crs` further on may explain it.
        self.out_of_range: FormatError | None = None

    def read(self, *, may_be_points: bool) -> Coordinates:
        """Read the array just opened."""
        found = Coordinates(as_points=Extent() if may_be_points else None)
        if point := self._read_array(found, depth=1):
            self._add(found, [point])
        return found

    def _read_array(self, found: Coordinates, depth: int) -> Position | None:
        """Return the array just opened if it is a position; else add what it holds to `found`."""
        batch: list[Position] = []
        for index, (kind, value) in enumerate(self._events):
            if kind == "end_array":
                break
            if kind != "start_array" and index == 0:
                return self._read_position(kind, value)
            if kind != "start_array" or depth == MAX_ARRAY_DEPTH:
                raise FormatError("the coordinates are wrongly nested", self._events.line)
            if position := self._read_array(found, depth + 1):
                if depth > 1:
                    found.as_points = None
                batch.append(position)
                if len(batch) == BATCH_POSITIONS:
                    self._add(found, batch)
                    batch = [position]  # The line goes on from here.
        if batch:
            self._add(found, batch)
        return None

    def _read_position(self, kind: str, value: Any) -> Position:
        events = iter(self._events)
        x = self._number(kind, value)
        y = self._number(*next(events))
        for kind, _height in events:
            if kind == "end_array":
                break
            if kind in ("start_array", "start_map"):
                raise FormatError("the coordinates are wrongly nested", self._events.line)
        if not (self._projection or on_earth(x, y) or self.out_of_range):
            self.out_of_range = FormatError(
                f"position {x}, {y} is not a longitude and latitude; save the file in WGS 84",
                self._events.line,
            )
        return x, y

    def _number(self, kind: str, value: Any) -> float:
        if kind == "end_array":
            raise FormatError("a position needs a longitude and a latitude", self._events.line)
        try:
            # Feeds made from spreadsheets put their numbers in quotes.
            number = float(value) if kind in ("number", "string") else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        if math.isfinite(number):
            return number
        shown = "null or NaN" if kind == "null" else "a list" if value is None else quoted(value)
        raise FormatError(f"a coordinate is {shown}, not a number", self._events.line)

    def _add(self, found: Coordinates, batch: list[Position]) -> None:
        if self.out_of_range:
            return
        projection, line = self._projection, self._events.line
        if projection:
            found.as_lines.add_line(projection.path(batch, line), shortest_way=True)
        else:
            # RFC 7946 draws straight lines on the flat map, and cuts shapes at its edge.
            found.as_lines.add_line(batch, shortest_way=False)
        if found.as_points is not None:
            found.as_points.add_points(projection.points(batch, line) if projection else batch)
