"""The information gateway's `area` value: geocodes, a circle, a polygon, or any mix of them."""

from collections.abc import Callable, Mapping
from typing import Any

from talaia.formats.cap import shapes
from talaia.formats.cap.geometry import area_from_geojson, bounding_box, checked_area
from talaia.formats.cap.model import Area, NamedValue
from talaia.formats.errors import FormatError, quoted
from talaia.formats.xml_tree import xml_text

GEOCODE_NAME = "talaia:area"

FindArea = Callable[[str], Area | None]

_KEYS = ("geocodes", "circle", "circleDesc", "polygon", "polyDesc")


def parse_areas(value: object, find_area: FindArea | None = None) -> list[Area]:
    """`polygon` may also be GeoJSON. Without `find_area`, a geocode is passed on as it is."""
    if not isinstance(value, Mapping):
        raise FormatError("the value must be an object with geocodes, circle or polygon")
    if unknown := [key for key in value if key not in _KEYS]:
        raise FormatError(f"{quoted(unknown[0])} is not one of {', '.join(_KEYS)}")
    codes = dict.fromkeys(code.strip() for code in _text(value, "geocodes").split(","))
    areas = [_predefined(code, find_area) for code in codes if code]
    if circle := shapes.without_strays(_text(value, "circle")):
        name = _text(value, "circleDesc")
        areas.append(_named(checked_area(Area(area_desc=name, circle=[circle]))))
    name = _text(value, "polyDesc")
    if isinstance(value.get("polygon"), Mapping):
        areas.append(_named(area_from_geojson(value["polygon"], name)))
    elif polygon := shapes.without_strays(_text(value, "polygon")):
        areas.append(_named(checked_area(Area(area_desc=name, polygon=[polygon]))))
    if not areas:
        raise FormatError("give geocodes, a circle or a polygon")
    return areas


def _text(value: Mapping[str, Any], key: str) -> str:
    text = value.get(key) or ""
    if not isinstance(text, str):
        raise FormatError(f"{key} must be text")
    return xml_text(text).strip()


def _predefined(code: str, find_area: FindArea | None) -> Area:
    if find_area is None:
        return Area(area_desc=code, geocode=[NamedValue(GEOCODE_NAME, code)])
    area = find_area(code)
    if area is None:
        raise FormatError(f"no area has the code {quoted(code)}")
    return area


def _named(area: Area) -> Area:
    """CAP demands a description. Coordinates are one that reads the same in every language."""
    if area.area_desc:
        return area
    if area.circle:
        centre, radius_km = shapes.parse_circle(area.circle[0])
        name = f"{_place(*centre)} ({radius_km:g} km)"
    else:
        west, south, east, north = bounding_box([area]) or (0, 0, 0, 0)
        name = f"{_place(west, south)} – {_place(east, north)}"
    return Area(area_desc=name, circle=area.circle, polygon=area.polygon)


def _place(longitude: float, latitude: float) -> str:
    return f"{latitude:.3f}°, {longitude:.3f}°"
