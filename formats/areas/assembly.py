"""Features to areas: one for each code, with a warning for all that was changed or left out."""

from collections import defaultdict
from typing import Any

import shapely

from talaia.formats.areas.fields import choose_fields, field_text
from talaia.formats.areas.model import Area, AreaFile, Feature, Layer
from talaia.formats.areas.shapes import ShapeBuilder, as_geojson, bounding_box, polygons_of
from talaia.formats.errors import FormatError, quoted

MAX_WARNINGS = 100


def assemble(layer: Layer, code_field: str | None, name_field: str | None) -> AreaFile:
    features = [feature for feature in layer.features if feature.polygons]
    if not features:
        raise FormatError("the file holds no polygons, so no areas")
    builder = ShapeBuilder()
    # Wrong coordinates come before a choice of fields, which would not help.
    shapes = [builder.build(feature) for feature in features]
    code_field, name_field = choose_fields(features, code_field, name_field)
    warnings = layer.warnings + _field_warnings(features, code_field, name_field)
    if skipped := len(layer.features) - len(features):
        warnings.append(f"features left out for having no polygon: {skipped}")

    records: dict[str, list[Feature]] = defaultdict(list)
    parts: dict[str, list[shapely.Geometry]] = defaultdict(list)
    for feature, (shape, fault) in zip(features, shapes, strict=True):
        code = field_text(feature.properties.get(code_field))
        name = field_text(feature.properties.get(name_field))
        if not code:
            warnings.append(f"{quoted(name) if name else 'a feature'} has no code and was left out")
        elif shape.is_empty:
            warnings.append(f"{quoted(code)} has a shape that encloses nothing; it was left out")
        else:
            if fault:
                warnings.append(f"{quoted(code)} ({quoted(name)}) was repaired: {fault}")
            records[code].append(feature)
            parts[code].append(shape)
    if not records:
        raise FormatError("no feature has both a code and a shape that encloses anything")

    areas = []
    for code, group in records.items():
        polygons = list(polygons_of(_united(parts[code])))
        name = _name(code, group, name_field, warnings)
        properties = _shared_properties(group, without=(code_field, name_field))
        areas.append(Area(code, name, as_geojson(polygons), bounding_box(polygons), properties))
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"and {len(warnings) - MAX_WARNINGS} more warnings"]
    return AreaFile(tuple(areas), code_field, name_field, tuple(warnings))


def _united(shapes: list[Any]) -> Any:
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _field_warnings(features: list[Feature], code_field: str, name_field: str) -> list[str]:
    if code_field == name_field:
        return [f"{quoted(code_field)} serves as both code and name"]
    codes = [feature.properties.get(code_field) for feature in features]
    lengths = {len(field_text(code)) for code in codes if isinstance(code, int | float)}
    if len(lengths) > 1:
        return [f"{quoted(code_field)} holds numbers, so the file may have lost leading zeros"]
    return []


def _name(code: str, group: list[Feature], name_field: str, warnings: list[str]) -> str:
    spellings = (field_text(feature.properties.get(name_field)) for feature in group)
    names = list(dict.fromkeys(filter(None, spellings)))
    if len(group) > 1:
        differing = f"; of their names, {quoted(names[0])} was kept" if len(names) > 1 else ""
        warnings.append(f"{len(group)} features with code {quoted(code)} were merged{differing}")
    if not names:
        warnings.append(f"{quoted(code)} has no name, so its code is used")
    return names[0] if names else code


def _shared_properties(group: list[Feature], without: tuple[str, str]) -> dict[str, Any]:
    """What holds for only one part, such as its population, would be false of the whole."""
    return {
        key: value
        for key, value in group[0].properties.items()
        if key not in without and all(other.properties.get(key) == value for other in group[1:])
    }
