"""Places as GML, geocodes and addresses. EDXL puts latitude first."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from talaia.formats.areas.geometry import coordinate
from talaia.formats.cap.shapes import parse_circle, parse_polygon, without_strays
from talaia.formats.crs import WGS84, Projections, system_code
from talaia.formats.edxl.elements import child, descendants, name_of, token, tokens
from talaia.formats.edxl.places import (
    Address,
    Circle,
    Geocode,
    Line,
    Place,
    Point,
    Polygon,
    checked,
)
from talaia.formats.edxl.values import COMMON_TYPES, add, add_value_list, list_scheme, one_line
from talaia.formats.errors import FormatError, quoted
from talaia.formats.extent import Position, on_earth

if TYPE_CHECKING:
    from lxml.etree import _Element

GML = "http://www.opengis.net/gml/3.2"
XAL = "urn:oasis:names:tc:emergency:edxl:ciq:1.0:xal"
LATITUDE_FIRST = "urn:ogc:def:crs:EPSG::4326"

SHAPE_NAMES = ("point", "circlebycenterpoint", "linestring", "polygon", "envelope")
# The codes of version 1.0, and the standards that they come from.
_CODE_SCHEMES = {"country": "ISO 3166-1", "subdivision": "ISO 3166-2", "loccodeun": "UN/LOCODE"}
PLACE_NAMES = (*SHAPE_NAMES, "circle", "geocode", "address", *_CODE_SCHEMES)

# By UCUM symbol, common spelling or EPSG code.
_KILOMETRES_IN = {
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers", "9036"), 1.0),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "9001"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles", "[mi_i]", "9093"), 1.609344),
    **dict.fromkeys(("nmi", "[nmi_i]", "9030"), 1.852),
}


def read_place(element: _Element, projections: Projections) -> Place:
    """The place that an element with one of `PLACE_NAMES` describes."""
    name, text = name_of(element), token(element) or ""
    if name in _CODE_SCHEMES:
        return Geocode(_CODE_SCHEMES[name], (text,))
    if name == "geocode":
        scheme = token(child(element, "valueListURI", "valueListUrn")) or ""
        return Geocode(list_scheme(scheme), tokens(element, "value"))
    if name == "address":
        lines = (one_line(str(piece)) for piece in element.itertext())
        return Address(tuple(filter(None, lines)))
    if name == "circle":
        circle = parse_circle(without_strays(text))
        return checked(Circle(circle.centre, circle.radius_km))
    if name == "polygon" and child(element) is None:
        return checked(Polygon(tuple(parse_polygon(without_strays(text)))))
    return checked(_shape(element, projections))


def _shape(element: _Element, projections: Projections) -> Place:
    name = name_of(element)
    outer = child(element, "exterior", "outerBoundaryIs")
    positions = _positions(element if outer is None else outer, element.get("srsName"), projections)
    if name == "polygon":
        return Polygon(positions)
    if name == "linestring":
        return Line(positions)
    if len(positions) != (2 if name == "envelope" else 1):
        raise FormatError("the shape has the wrong number of positions")
    if name == "envelope":
        return box_polygon(*positions[0], *positions[1])
    if name == "point":
        return Point(positions[0])
    radius = child(element, "radius")
    unit = "" if radius is None else re.split("[:/#]", radius.get("uom", "").strip().lower())[-1]
    if unit not in _KILOMETRES_IN:
        raise FormatError(f"the radius has an unknown unit, {quoted(unit)}")
    return Circle(positions[0], coordinate(token(radius)) * _KILOMETRES_IN[unit])


def box_polygon(west: float, south: float, east: float, north: float) -> Polygon:
    return Polygon(((west, south), (east, south), (east, north), (west, north), (west, south)))


def _positions(
    shape: _Element, system_name: str | None, projections: Projections
) -> tuple[Position, ...]:
    pairs = []
    for holder in descendants(shape, "pos", "posList", "lowerCorner", "upperCorner"):
        system_name = system_name or holder.get("srsName")
        text = token(holder) or ""
        # A comma beside decimal points, or with no space, separates; any other is a decimal comma.
        words = (text.replace(",", " ") if "." in text or " " not in text else text).split()
        figures = [coordinate(word) for word in words]
        is_list = name_of(holder) == "poslist"
        has_heights = "3" in (holder.get("srsDimension"), shape.get("srsDimension"))
        size = (3 if has_heights else 2) if is_list else len(figures)
        if size not in (2, 3) or len(figures) % size:
            raise FormatError(f"{quoted(text)} is not made of latitudes and longitudes")
        pairs += list(zip(figures[::size], figures[1::size], strict=True))
    return tuple(_in_degrees(pairs, system_name, projections))


def _in_degrees(
    pairs: list[Position], system_name: str | None, projections: Projections
) -> list[Position]:
    if not pairs or (system_name and "CRS84" in system_name.upper().replace(":", "")):
        return pairs
    swapped = [(second, first) for first, second in pairs]
    system = system_code(system_name[-200:], None) if system_name else WGS84
    if system == WGS84:
        return swapped
    # In GML a system's own order holds: latitude first for degrees, and mostly easting for metres.
    in_degrees = all(on_earth(*position) for position in swapped)
    return projections.get(system, None).points(swapped if in_degrees else pairs, None)


def add_shape(parent: _Element, place: Point | Circle | Line | Polygon, gml_id: str) -> None:
    match checked(place):
        case Point(position):
            _add_positions(_add_identified(parent, "Point", gml_id), (position,))
        case Circle(centre, radius_km):
            circle = add(parent, GML, "CircleByCenterPoint")
            circle.set("numArc", "1")
            _add_positions(circle, (centre,))
            circle[0].set("srsName", LATITUDE_FIRST)
            add(circle, GML, "radius", repr(float(radius_km))).set("uom", "km")
        case Line(positions):
            _add_positions(_add_identified(parent, "LineString", gml_id), positions)
        case Polygon(positions):
            exterior = add(_add_identified(parent, "Polygon", gml_id), GML, "exterior")
            _add_positions(add(exterior, GML, "LinearRing"), positions)


def add_named_place(parent: _Element, place: Geocode | Address) -> None:
    if isinstance(place, Geocode):
        add_value_list(add(parent, COMMON_TYPES, "GeoCode"), place.scheme, place.values)
        return
    lines = [line for line in map(one_line, place.lines) if line]
    if not lines:
        raise FormatError("an address has no lines")
    free_text = add(add(parent, COMMON_TYPES, "Address"), XAL, "FreeTextAddress")
    for line in lines:
        add(free_text, XAL, "AddressLine", line)


def _add_identified(parent: _Element, name: str, gml_id: str) -> _Element:
    shape = add(parent, GML, name)
    shape.set(f"{{{GML}}}id", gml_id)
    shape.set("srsName", LATITUDE_FIRST)
    return shape


def _add_positions(parent: _Element, positions: tuple[Position, ...]) -> None:
    for longitude, latitude in positions:
        add(parent, GML, "pos", f"{float(latitude)!r} {float(longitude)!r}")
