"""Other people's polygons and circles, mended where there is only one way to read them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from talaia.formats.cap import shapes
from talaia.formats.cap.documents import text_of
from talaia.formats.errors import FormatError
from talaia.formats.extent import MAX_LONGITUDE, Position, on_earth
from talaia.formats.xml_tree import local_name

if TYPE_CHECKING:
    from lxml.etree import _Element


class ShapeRepair:
    """Reads all the shapes of one alert, since an issuer swaps either all its pairs or none."""

    def __init__(self, alert: _Element, warn: Callable[[_Element, str], None]) -> None:
        self._warn = warn
        elements = [each for each in alert.iter("*") if _kind(each) in ("polygon", "circle")]
        points = [(each, point) for each in elements for point in _readable_points(each)]
        off_earth = next((each for each, point in points if not on_earth(*point)), None)
        self._swapped = False
        if off_earth is not None and all(on_earth(y, x) for _, (x, y) in points):
            self._swapped = True
            warn(
                off_earth,
                "Latitude and longitude are swapped, as a latitude is beyond 90 degrees; "
                "every shape is read longitude first.",
            )

    def repaired(self, element: _Element) -> str | None:
        """The shape in CAP's form, or None if it says nothing usable."""
        kind, text = _kind(element), _plain_text(element)
        if not text:
            self._warn(element, f"An empty {kind} is left out.")
            return None
        if text != " ".join(text_of(element).split()):
            self._warn(
                element, f"The {kind} has stray spaces, commas or a unit, which are ignored."
            )
        try:
            return (self._polygon if kind == "polygon" else self._circle)(element, text)
        except FormatError as error:
            self._warn(element, f"A {kind} is left out: {error.cause}.")
            return None

    def _polygon(self, element: _Element, text: str) -> str:
        written = shapes.parse_polygon(text)
        ring = self._on_earth(element, written)
        if ring != written:
            text = shapes.format_polygon(ring)
        if ring[0] != ring[-1]:
            self._warn(element, "The polygon is open, and is closed with its first point.")
            text += " " + text.partition(" ")[0]
        return text

    def _circle(self, element: _Element, text: str) -> str:
        written, radius_km = shapes.parse_circle(text)
        (centre,) = self._on_earth(element, [written])
        if centre != written:
            text = shapes.format_circle(shapes.Circle(centre, radius_km))
        if fault := shapes.circle_fault(text):
            raise FormatError(f"it {fault}")
        return text

    def _on_earth(self, element: _Element, points: list[Position]) -> list[Position]:
        if self._swapped:
            points = [(y, x) for x, y in points]
        wrapped = [(_wrapped(x), y) for x, y in points]
        if fault := shapes.position_fault(wrapped):
            raise FormatError(f"it {fault}")
        if wrapped != points:
            self._warn(element, "Longitudes beyond 180 degrees are continued on the other side.")
        return wrapped


def _wrapped(longitude: float) -> float:
    if MAX_LONGITUDE < abs(longitude) <= 360:
        return round(longitude - math.copysign(360, longitude), 10)
    return longitude


def _kind(element: _Element) -> str:
    return local_name(element).lower()


def _plain_text(element: _Element) -> str:
    return shapes.without_strays(text_of(element))


def _readable_points(element: _Element) -> list[Position]:
    text = _plain_text(element)
    try:
        if _kind(element) == "circle":
            return [shapes.parse_circle(text).centre]
        return shapes.parse_polygon(text)
    except FormatError:
        return []
