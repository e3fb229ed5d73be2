"""The placemarks of a KML document.

It is streamed, which unlike a whole tree takes the undeclared prefixes that ArcGIS writes.
"""

import html
import io
import re
from xml.etree.ElementTree import Element, TreeBuilder

from talaia.formats.areas.geometry import coordinate
from talaia.formats.areas.model import Feature, Layer, Ring, Rings
from talaia.formats.crs import WGS84
from talaia.formats.errors import FormatError, quoted
from talaia.formats.safe_xml import read_xml

MAX_PLACEMARK_ELEMENTS = 500_000

_ROW = re.compile(r"<tr\b[^<>]*>", re.IGNORECASE)
_CELL = re.compile(r"<t[dh]\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")


def read_kml(data: bytes, layer: Layer) -> None:
    read_xml(io.BytesIO(data), _Placemarks(layer))


class _Placemarks:
    """Builds a small tree for each placemark, with names in lower case."""

    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        self._tree = TreeBuilder()
        self._depth = self._elements = self._line = 0

    def start(self, name: str, attributes: dict[str, str], line: int) -> None:
        name = name.lower()
        if not self._depth:
            if name == "networklink":
                self._layer.warnings.append(f"line {line}: a link to another file is not followed")
            if name != "placemark":
                return
            self._tree, self._elements, self._line = TreeBuilder(), 0, line
        self._depth += 1
        self._elements += 1
        if self._elements > MAX_PLACEMARK_ELEMENTS:
            raise FormatError(f"a placemark has more than {MAX_PLACEMARK_ELEMENTS} elements", line)
        self._tree.start(name, {key.lower(): value for key, value in attributes.items()})

    def text(self, piece: str) -> None:
        if self._depth:
            self._tree.data(piece)

    def end(self, name: str) -> None:
        if not self._depth:
            return
        self._depth -= 1
        element = self._tree.end(name.lower())
        if self._depth:
            return
        try:
            polygons = [rings for rings in map(_rings, element.iter("polygon")) if rings]
        except FormatError as error:
            raise FormatError(error.cause, self._line) from None
        self._layer.add(Feature(_properties(element), polygons, WGS84, True, self._line))


def _rings(polygon: Element) -> Rings:
    outer = polygon.findall("outerboundaryis//coordinates")
    holes = polygon.findall("innerboundaryis//coordinates")
    return [_ring(ring.text or "") for ring in outer[:1] + holes] if outer else []


def _ring(text: str) -> Ring:
    ring = []
    # Spaces separate positions, except beside a comma, where people also put them.
    for position in re.sub(" ?, ?", ",", " ".join(text.split())).split():
        figures = position.rstrip(",").split(",")
        if len(figures) not in (2, 3):
            cause = "is not a longitude, a latitude and an optional height"
            raise FormatError(f"{quoted(position)} {cause}")
        ring.append((coordinate(figures[0]), coordinate(figures[1])))
    return ring


def _properties(placemark: Element) -> dict[str, str]:
    description = (placemark.findtext("description") or "").strip()
    properties = _table(description) or ({"description": description} if description else {})
    for datum in placemark.iterfind("extendeddata//*[@name]"):
        properties[datum.attrib["name"]] = (datum.findtext("value") or datum.text or "").strip()
    own = {"name": (placemark.findtext("name") or "").strip(), "id": placemark.get("id", "")}
    return {key: value for key, value in own.items() if value} | properties


def _table(description: str) -> dict[str, str]:
    """ArcGIS exports attributes only as an HTML table, with a name and a value in each row."""
    table: dict[str, str] = {}
    for row in _ROW.split(description)[1:]:
        cells = [html.unescape(_TAG.sub("", cell)).strip() for cell in _CELL.split(row)[1:]]
        if len(cells) == 2 and cells[0]:
            table[cells[0]] = cells[1]
    return {key: "" if value == "<Null>" else value for key, value in table.items()}
