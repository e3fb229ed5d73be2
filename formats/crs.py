"""Named coordinate systems, and their conversion to WGS 84 longitude and latitude."""

import re
from collections.abc import Sequence
from itertools import pairwise

from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Position, on_earth

WGS84 = "EPSG:4326"

_WGS84_NAME = re.compile(r"(?:CRS:?84H?|^WGS ?84)$")
# EPSG:25831, urn:ogc:def:crs:EPSG::25831 and .../def/crs/EPSG/0/25831. Nothing else reaches
# PROJ, whose own syntax can name files and addresses.
_AUTHORITY_CODE = re.compile(r"\b(EPSG|ESRI)(?:\.XML#|[:/](?:[0-9.]*[:/])?)([0-9]{1,7})$")
_OGC_NAMES = {"CRS83": "EPSG:4269", "CRS27": "EPSG:4267"}
_WKT = re.compile(r"[A-Za-z_]+\s*\[\s*\"([^\"]*)\"")
# The ways in which well-known text can hold PROJ's syntax, or name a file.
_WKT_ESCAPES = re.compile(r"=|FILE|GRIDS|MODEL", re.IGNORECASE)
_WKT_OWN_CODE = re.compile(r'(?:AUTHORITY|ID)\["(EPSG|ESRI)", ?"?([0-9]{1,7})"?\]\s*\]$')
MAX_WKT_CHARS = 20_000
MAX_SYSTEMS = 16


def system_code(name: str, line: int | None) -> str:
    """One spelling, such as `EPSG:25831`, for the many names of a system."""
    spelling = name.strip().upper()
    if _WGS84_NAME.search(spelling):
        return WGS84
    if code := _AUTHORITY_CODE.search(spelling):
        return f"{code[1]}:{int(code[2])}"
    if spelling[-5:] in _OGC_NAMES:
        return _OGC_NAMES[spelling[-5:]]
    raise _unknown(name, line)


def system_of_prj(text: str) -> str:
    """What `Projection` takes for a `.prj` file: its well-known text, or the code that it gives."""
    text = text.strip()
    if len(text) > MAX_WKT_CHARS:
        raise _unknown(text[:100], None)
    if not _WKT.match(text):
        return system_code(text, None)
    if not _WKT_ESCAPES.search(text):
        return text
    if code := _WKT_OWN_CODE.search(text):
        return f"{code[1]}:{code[2]}"
    raise _unknown(text, None)


class Projection:
    """Converts from one system. Easting comes first, whatever order its authority prefers."""

    def __init__(self, code: str, line: int | None) -> None:
        import pyproj
        import pyproj.network

        # Otherwise the environment could make PROJ download datum grids.
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        self.code = quoted(named[1]) if (named := _WKT.match(code)) else code
        try:
            system = pyproj.CRS.from_user_input(code)
            if not (system.is_projected or system.is_geographic):
                raise _unknown(code, line)
            self._transformer = pyproj.Transformer.from_crs(system, WGS84, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise _unknown(code, line) from None

    def points(self, positions: Sequence[Position], line: int | None) -> list[Position]:
        eastings, northings = zip(*positions, strict=True)
        converted = list(zip(*self._transformer.transform(eastings, northings), strict=True))
        for (x, y), position in zip(positions, converted, strict=True):
            if not on_earth(*position):
                raise FormatError(f"position {x}, {y} lies outside {self.code}", line)
        return converted

    def path(self, positions: Sequence[Position], line: int | None) -> list[Position]:
        """Convert a line so that each of its steps goes the shortest way round the globe."""
        converted = self.points(positions, line)
        if max(converted)[0] - min(converted)[0] <= 180:
            return converted
        # Only points along each step can tell crossing the 180th meridian from crossing the map.
        thirds = [
            (x0 + (x1 - x0) * part / 3, y0 + (y1 - y0) * part / 3)
            for (x0, y0), (x1, y1) in pairwise(positions)
            for part in range(3)
        ]
        return self.points([*thirds, positions[-1]], line)


class Projections:
    """Those of one file. Each takes tens of milliseconds to make, so a file may use only a few."""

    def __init__(self) -> None:
        self._made: dict[str, Projection | None] = {}

    def get(self, code: str, line: int | None) -> Projection:
        if code not in self._made:
            if len(self._made) == MAX_SYSTEMS:
                raise FormatError(f"more than {MAX_SYSTEMS} coordinate systems are used", line)
            self._made[code] = None  # A failure counts too.
            self._made[code] = Projection(code, line)
        if projection := self._made[code]:
            return projection
        raise _unknown(code, line)


def _unknown(name: str, line: int | None) -> FormatError:
    return FormatError(f"unknown coordinate system {quoted(name)}; save the file in WGS 84", line)
