"""Everything in a report that has a place: a scenario's features and a SitRep's locations."""

from dataclasses import dataclass, field
from typing import Any

from talaia.formats.areas.geometry import Parts, geometry_parts
from talaia.formats.areas.json_values import members
from talaia.formats.edxl.facts import Wording, readable
from talaia.formats.edxl.places import Address, Geocode, place_geometry
from talaia.formats.edxl.scenario import Scenario
from talaia.formats.edxl.sitrep import Location, SitRep
from talaia.formats.edxl.terms import terms
from talaia.formats.errors import FormatError
from talaia.formats.extent import Box, Extent, on_earth


@dataclass
class MapFeature:
    name: str
    # The key in `terms.toml` of a kind that we know, else the kind as written.
    kind: str
    kind_label: str
    # None if there is nothing that can be drawn.
    parts: Parts | None
    notes: list[str] = field(default_factory=list)
    rivals: tuple[str, ...] = ()
    # Codes that a caller who has the areas can still draw.
    codes: tuple[str, ...] = ()


def features_of(report: SitRep, wording: Wording) -> list[MapFeature]:
    scenario = report.scenario or Scenario()
    features = [_feature(feature_id, scenario, wording) for feature_id in scenario.features]
    return features + [_location(location, wording) for location in report.locations]


def box_around(features: list[MapFeature]) -> Box | None:
    extent = Extent()
    for feature in features:
        if feature.parts:
            feature.parts.extend(extent)
    return extent.box()


def _feature(feature_id: str, scenario: Scenario, wording: Wording) -> MapFeature:
    found = members(scenario.features[feature_id])
    geometry = found.get(
        "geometry", found if found.keys() & {"coordinates", "geometries"} else None
    )
    properties = found.get("properties") or {}
    rest = dict(properties) if isinstance(properties, dict) else {"properties": properties}
    name, kind = _take(rest, "name", wording), _take(rest, "kind", wording)
    parts = _drawable(geometry)
    if parts is None and geometry:
        rest["geometry"] = geometry
    label = wording.translated("kinds", kind)
    return MapFeature(
        name=name or feature_id,
        kind=terms("kinds").key_of(kind, wording.vocabulary) or label,
        kind_label=label,
        parts=parts,
        notes=[f"{key}: {wording.text(value)}" for key, value in rest.items()],
        rivals=wording.rivals(scenario.conflicts.get(feature_id, ())),
    )


def _location(location: Location, wording: Wording) -> MapFeature:
    label = wording.translated("kinds", readable(location.role))
    kind = terms("kinds").key_of(location.role, wording.vocabulary) or label
    match location.place:
        case Geocode(scheme, values):
            return MapFeature(f"{', '.join(values)} ({scheme})", kind, label, None, codes=values)
        case Address(lines):
            return MapFeature(", ".join(lines), kind, label, None)
        case shape:
            return MapFeature(location.name, kind, label, _drawable(place_geometry(shape)))


def _take(properties: dict[str, Any], wanted: str, wording: Wording) -> str:
    key = next((key for key in properties if key.strip().lower() == wanted), None)
    value = None if key is None else properties.pop(key)
    return "" if value in (None, "") else wording.text(value)


def _drawable(geometry: Any) -> Parts | None:
    try:
        parts = geometry_parts(geometry)
    except FormatError:
        return None
    positions = [position for path in parts.paths() for position in path]
    if not positions or not all(on_earth(*position) for position in positions):
        return None
    return parts
