"""The footprint of a GeoJSON file.

Members come in any order, so an object's shapes are kept aside until its `type` is known, and a
`crs` other than WGS 84 starts the reading again with that projection. A declared `bbox` is
ignored, since it goes stale when a file is edited.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

from talaia.formats.crs import WGS84, Projection, system_code
from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Box, Extent
from talaia.formats.geojson_coordinates import CoordinateReader
from talaia.formats.json_events import JsonEvents
from talaia.formats.text import read_text

# JSON that shows no GeoJSON `type` within this much text, coordinates aside, is something else.
MAX_UNRECOGNISED_CHARS = 1024 * 1024
MAX_OBJECT_DEPTH = 64
MAX_CRS_NAME_CHARS = 200

# The member in which each type keeps its shapes.
_SHAPES_MEMBER = {
    "featurecollection": "features",
    "feature": "geometry",
    "geometrycollection": "geometries",
    "point": "coordinates",
    "multipoint": "coordinates",
    "linestring": "coordinates",
    "multilinestring": "coordinates",
    "polygon": "coordinates",
    "multipolygon": "coordinates",
}
_SHAPES_MEMBERS = frozenset(_SHAPES_MEMBER.values())


class _NotGeoJson(Exception):
    pass


class _Projected(Exception):
    def __init__(self, code: str, line: int) -> None:
        self.code, self.line = code, line


@dataclass
class _Shapes:
    extent: Extent = field(default_factory=Extent)
    # Kept while it is not known whether the positions form a line.
    as_points: Extent | None = None
    # Whether some of them lie under no `crs` so far.
    undeclared: bool = False

    def include(self, other: "_Shapes") -> None:
        self.extent.include(other.extent)
        self.undeclared |= other.undeclared


def geojson_footprint(stream: IO[bytes]) -> Box | None:
    """None for JSON of another kind, or with no geometry."""
    try:
        return _Reader(stream, None).footprint()
    except _Projected as declared:
        return _Reader(stream, declared).footprint()


class _Reader:
    def __init__(self, stream: IO[bytes], declared: _Projected | None) -> None:
        stream.seek(0)
        self._events = JsonEvents(self._text_while_plausible(stream))
        self._system = declared.code if declared else None
        # A system that cannot be used is a fault only if the file turns out to be GeoJSON.
        self._crs_fault: FormatError | None = None
        self._projection = None
        try:
            self._projection = Projection(declared.code, declared.line) if declared else None
        except FormatError as fault:
            self._crs_fault = fault
        self._coordinates = CoordinateReader(self._events, self._projection)
        self._recognised = False
        self._in_coordinates = False

    def footprint(self) -> Box | None:
        shapes = _Shapes()
        try:
            # Some tools write one feature on each line, with no collection around them.
            for index, (kind, _) in enumerate(self._events):
                shapes.include(self._read_object(kind, depth=0, decides_format=index == 0))
        except _NotGeoJson:
            return None
        except FormatError:
            if self._recognised:
                raise
            return None
        if fault := self._crs_fault or self._coordinates.out_of_range:
            raise fault
        if self._projection and shapes.undeclared:
            raise FormatError(f"only some shapes are in {self._system}; save the file in WGS 84")
        return shapes.extent.box()

    def _text_while_plausible(self, stream: IO[bytes]) -> Iterator[str]:
        unrecognised_chars = 0
        for text in read_text(stream, lossy=True):
            if not (self._recognised or self._in_coordinates):
                unrecognised_chars += len(text)
                if unrecognised_chars > MAX_UNRECOGNISED_CHARS:
                    raise _NotGeoJson
            yield text

    def _read_object(self, kind: str, depth: int, *, decides_format: bool = False) -> _Shapes:
        if kind == "null":
            return _Shapes()
        if kind != "start_map":
            raise self._fault("a feature or geometry must be an object")
        if depth > MAX_OBJECT_DEPTH:
            raise self._fault(f"geometries are nested more than {MAX_OBJECT_DEPTH} deep")
        type_name = None
        has_crs = False
        found: dict[str, _Shapes] = {}
        for key, kind, value in self._events.members():
            key = key.lower()
            if key == "type" and type_name is None:
                type_name = self._read_type(value, decides_format)
            elif key == "crs" and kind != "null":
                self._read_crs(kind, value)
                has_crs = True
            elif key in _SHAPES_MEMBERS and (not type_name or _SHAPES_MEMBER[type_name] == key):
                found[key] = self._read_shapes(key, kind, type_name, depth)
            else:
                self._events.skip(kind)
        if type_name is None and decides_format:
            raise _NotGeoJson
        shapes = self._shapes_of(type_name, found)
        shapes.undeclared &= not has_crs
        return shapes

    def _shapes_of(self, type_name: str | None, found: dict[str, _Shapes]) -> _Shapes:
        if type_name is None:
            if found.keys() - {"geometry"} or not self._recognised:
                raise self._fault("a geometry has no type")
            type_name = "feature"
        member = _SHAPES_MEMBER[type_name]
        if member == "coordinates" and member not in found:
            raise self._fault("a geometry has no coordinates")
        shapes = found.get(member) or _Shapes()
        if type_name == "multipoint" and shapes.as_points:
            shapes.extent = shapes.as_points
        return shapes

    def _read_type(self, value: Any, decides_format: bool) -> str:
        type_name = str(value).strip().lower()
        if type_name in _SHAPES_MEMBER:
            self._recognised = True
            return type_name
        if decides_format:
            raise _NotGeoJson
        raise self._fault(f"{quoted(value)} is not a GeoJSON type")

    def _read_shapes(self, key: str, kind: str, type_name: str | None, depth: int) -> _Shapes:
        if key == "geometry" or kind == "null":
            return self._read_object(kind, depth + 1)
        if kind != "start_array":
            raise self._fault(f"{quoted(key)} must be a list")
        if key == "coordinates":
            self._in_coordinates = True
            found = self._coordinates.read(may_be_points=type_name in (None, "multipoint"))
            self._in_coordinates = False
            return _Shapes(found.as_lines, found.as_points, undeclared=bool(found.as_lines))
        shapes = _Shapes()
        for kind, _ in self._events.items():
            shapes.include(self._read_object(kind, depth + 1))
        return shapes

    def _read_crs(self, kind: str, value: Any) -> None:
        line = self._events.line
        name = self._read_crs_name(kind, value)[:MAX_CRS_NAME_CHARS]
        try:
            code = system_code(name, line)
        except FormatError as fault:
            self._crs_fault = self._crs_fault or fault
            return
        if self._system is None and code != WGS84:
            raise _Projected(code, line)
        if self._system not in (None, code):
            raise self._fault(f"both {self._system} and {code} are declared; save in WGS 84")
        self._system = code

    def _read_crs_name(self, kind: str, value: Any, *, inner: bool = False) -> str:
        """The name in any of the forms that preceded RFC 7946."""
        if kind != "start_map":
            self._events.skip(kind)
            return str(value or "")
        name = ""
        for key, kind, value in self._events.members():
            key = key.lower()
            if key == "properties" and not inner:
                name = self._read_crs_name(kind, value, inner=True) or name
                continue
            self._events.skip(kind)
            if key in ("name", "urn", "href"):
                name = str(value)
            elif key == "code":
                name = f"EPSG:{value}"
        return name

    def _fault(self, cause: str) -> FormatError:
        return FormatError(cause, self._events.line)
