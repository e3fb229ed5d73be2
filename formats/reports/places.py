"""Features for a reader: codes and names turned into shapes, and each one's size and position."""

from collections import defaultdict
from collections.abc import Sequence

import shapely

from talaia.formats.areas import Area
from talaia.formats.areas.geometry import Parts, geometry_parts
from talaia.formats.areas.model import Ring
from talaia.formats.cap.geometry import earth
from talaia.formats.edxl.facts import Fact, Wording
from talaia.formats.edxl.features import MapFeature
from talaia.formats.extent import Extent
from talaia.naming import fold


def with_known_areas(
    features: list[MapFeature], facts: Sequence[Fact], background: Sequence[Area]
) -> list[MapFeature]:
    """Draw the areas that geocodes name, and failing all else the one that the report is about."""
    by_code = defaultdict(list)
    for area in background:
        by_code[area.code].append(area)
    drawn: set[str] = set()
    for feature in features:
        # Two levels may share a code, and then it is not known which is meant.
        areas = [by_code[code][0] for code in feature.codes if len(by_code[code]) == 1]
        if areas and len(areas) == len(feature.codes) and drawn.isdisjoint(feature.codes):
            drawn.update(feature.codes)
            feature.name = ", ".join(f"{area.name} ({area.code})" for area in areas)
            feature.parts = _parts(list({area.code: area for area in areas}.values()))
    if any(feature.parts for feature in features):
        return features
    for fact in [fact for fact in facts if fact.term == "Area"][:1]:
        name = fold(fact.text)
        areas = [area for area in background if name in (area.code, fold(area.name))]
        if len(areas) == 1:
            return [MapFeature(areas[0].name, fact.label, fact.label, _parts(areas)), *features]
    return features


def measures(parts: Parts, wording: Wording) -> str:
    """Its size, and the latitude and longitude of its middle."""
    sizes = []
    if hectares := _hectares(parts):
        sizes.append(f"{_figure(hectares, wording)} ha")
    if metres := sum(earth().line_length(*_axes(line)) for line in parts.lines):
        sizes.append(f"{_figure(metres / 1000, wording)} km")
    extent = Extent()
    parts.extend(extent)
    west, south, east, north = extent.box() or (0, 0, 0, 0)
    longitude = ((west + east + (360 if east < west else 0)) / 2 + 180) % 360 - 180
    latitude = (south + north) / 2
    position = (
        f"{abs(latitude):.4f}° {'S' if latitude < 0 else 'N'}, "
        f"{abs(longitude):.4f}° {'W' if longitude < 0 else 'E'}"
    )
    return " · ".join([*sizes, position])


def _parts(areas: Sequence[Area]) -> Parts:
    return Parts(polygons=[one for area in areas for one in geometry_parts(area.geometry).polygons])


def _hectares(parts: Parts) -> float:
    """Nothing for a ring that crosses itself, whose area the formula would get wrong."""
    total = 0.0
    for rings in parts.polygons:
        if min(map(len, rings)) < 3 or not all(map(_is_simple, rings)):
            return 0
        areas = [abs(earth().polygon_area_perimeter(*_axes(one))[0]) for one in rings]
        total += areas[0] - sum(areas[1:])
    return total / 10_000 if total > 0 else 0


def _axes(path: Ring) -> tuple[list[float], list[float]]:
    return [x for x, _ in path], [y for _, y in path]


def _is_simple(ring: Ring) -> bool:
    return bool(shapely.LinearRing(ring).is_simple)


def _figure(value: float, wording: Wording) -> str:
    return wording.text(round(value) if value >= 100 else round(value, 1 if value >= 1 else 3))
