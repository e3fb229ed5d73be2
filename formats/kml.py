"""The footprint of a KML document: its shapes, tracks, overlays and models, not its viewpoints."""

import math
from typing import IO

from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import MAX_LATITUDE, Extent, Position, on_earth
from talaia.formats.safe_xml import read_xml, root_tag

BATCH_CHARS = 32 * 1024
MAX_POSITION_CHARS = 1024

# Older files have no `kml` element. These names are common, so the namespace must confirm them.
_BARE_ROOTS = {"document", "folder", "groundoverlay"}
# These may hold anything, including elements named like geometry.
_FREE_CONTENT = {"description", "extendeddata", "metadata", "balloonstyle"}
_SHAPES = {"point", "linestring", "linearring", "polygon", "latlonquad"}
# The elements that give a place as separate figures, and the figures that each must have.
_REQUIRED_FIGURES = {
    "latlonbox": ("west", "south", "east", "north"),
    "location": ("longitude", "latitude"),
}
_FIGURES = {"rotation", *_REQUIRED_FIGURES["latlonbox"], *_REQUIRED_FIGURES["location"]}


def is_kml(opening: str) -> bool:
    name, attributes = root_tag(opening) or ("", "")
    name = name.lower()
    return name in ("kml", "placemark") or (name in _BARE_ROOTS and "/kml/" in attributes)


def kml_extent(stream: IO[bytes]) -> Extent:
    handler = _Handler()
    read_xml(stream, handler, lossy=True)
    return handler.extent


class _Handler:
    def __init__(self) -> None:
        self.extent = Extent()
        self._open = [""]
        self._ignored_depth = 0
        # The element whose text is wanted, its line, and the text not yet used.
        self._reading: str | None = None
        self._line = 0
        self._text = ""
        self._figures: dict[str, float] = {}
        self._last_position: list[Position] = []

    def start(self, name: str, attributes: dict[str, str], line: int) -> None:
        name, parent = name.lower(), self._open[-1]
        if self._ignored_depth or self._reading or name in _FREE_CONTENT:
            self._ignored_depth += 1
            return
        self._open.append(name)
        if name in _SHAPES or name == "track":
            self._last_position = []
        elif name in _REQUIRED_FIGURES:
            self._figures, self._line = {}, line
        elif (
            (name == "coordinates" and parent in _SHAPES)
            or (name == "coord" and parent == "track")
            or (name in _FIGURES and parent in _REQUIRED_FIGURES)
        ):
            self._reading, self._line, self._text = name, line, ""

    def text(self, piece: str) -> None:
        if not self._reading or self._ignored_depth:
            return
        self._text += piece
        if len(self._text) < BATCH_CHARS:
            return
        if self._reading == "coordinates":
            # The last position may go on in the next piece.
            *whole, last = _split_positions(self._text) or [""]
            self._extend_line([self._position(text, ",") for text in whole])
            self._text = last + " " if piece[-1].isspace() else last
        if len(self._text) > MAX_POSITION_CHARS:
            raise FormatError(f"{quoted(self._text)} is not a position", self._line)

    def end(self, name: str) -> None:
        if self._ignored_depth:
            self._ignored_depth -= 1
            return
        name, parent = self._open.pop(), self._open[-1]
        if self._reading:
            self._reading = None
            if text := self._text.strip():
                self._use_text(name, text)
        elif (parent, name) == ("model", "location") and self._figures:
            self.extent.add_points([self._checked(*self._required_figures(name))])
        elif (parent, name) == ("groundoverlay", "latlonbox") and self._figures:
            self._add_overlay(*self._required_figures(name))

    def _use_text(self, name: str, text: str) -> None:
        if name == "coordinates":
            self._extend_line([self._position(one, ",") for one in _split_positions(text)])
        elif name == "coord":
            separator = "," if "," in text and "." in text else None
            self._extend_line([self._position(text, separator)])
        else:
            self._figures[name] = self._number(text)

    def _extend_line(self, positions: list[Position]) -> None:
        positions = self._last_position + positions
        # KML is drawn on a globe, where shapes are not cut at the 180th meridian.
        self.extent.add_line(positions, shortest_way=True)
        self._last_position = positions[-1:]

    def _add_overlay(self, west: float, south: float, east: float, north: float) -> None:
        # An overlay across the 180th meridian has west above east, or an edge beyond 180.
        if max(abs(west), abs(east)) > 360 or max(abs(south), abs(north)) > MAX_LATITUDE:
            raise FormatError("the LatLonBox is not in degrees of the globe", self._line)
        south, north = sorted((south, north))
        width = east - west if east >= west else (east - west) % 360
        if rotation := self._figures.get("rotation"):
            more_x, more_y = _growth(width, north - south, (south + north) / 2, rotation)
            west, east, width = west - more_x, east + more_x, width + 2 * more_x
            south, north = south - more_y, north + more_y
        if width >= 360:
            west, east = -180.0, 180.0
        self.extent.add_box(math.remainder(west, 360), south, math.remainder(east, 360), north)

    def _required_figures(self, name: str) -> list[float]:
        try:
            return [self._figures[figure] for figure in _REQUIRED_FIGURES[name]]
        except KeyError as missing:
            raise FormatError(f"<{missing.args[0]}> is missing", self._line) from None

    def _position(self, text: str, separator: str | None) -> Position:
        values = text.rstrip(",").split(separator)
        if len(values) not in (2, 3):
            cause = f"{quoted(text)} is not a longitude, a latitude and an optional height"
            raise FormatError(cause, self._line)
        return self._checked(self._number(values[0]), self._number(values[1]))

    def _checked(self, longitude: float, latitude: float) -> Position:
        if not on_earth(longitude, latitude):
            cause = f"position {longitude}, {latitude} is not a longitude and latitude"
            raise FormatError(cause, self._line)
        return longitude, latitude

    def _number(self, text: str) -> float:
        try:
            # A comma that separates nothing is a decimal comma.
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise FormatError(f"a coordinate is {quoted(text)}, not a number", self._line)
        return number


def _split_positions(text: str) -> list[str]:
    """Spaces separate positions, except beside a comma, where people also put them."""
    return " ".join(text.split()).replace(" ,", ",").replace(", ", ",").split()


def _growth(width: float, height: float, latitude: float, rotation: float) -> tuple[float, float]:
    """The degrees that each side of a box gains when the image in it turns about its centre."""
    cos, sin = abs(math.cos(math.radians(rotation))), abs(math.sin(math.radians(rotation)))
    degree_length = max(math.cos(math.radians(latitude)), 1e-6)
    turned_width = width * cos + height * sin / degree_length
    turned_height = height * cos + width * sin * degree_length
    return (turned_width - width) / 2, (turned_height - height) / 2
