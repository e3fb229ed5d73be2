"""The features of a GeoJSON file: a collection, a single feature, or one feature on each line."""

from typing import Any

from talaia.formats.areas.geometry import geometry_parts
from talaia.formats.areas.json_values import json_documents, members, plain_value
from talaia.formats.areas.model import Feature, Layer
from talaia.formats.crs import system_code
from talaia.formats.errors import FormatError

MAX_CRS_NAME_CHARS = 200


def read_geojson(data: bytes, encoding: str | None) -> Layer:
    layer = Layer()
    for document in json_documents(data, encoding):
        # Some services answer with a bare list of features.
        found = members(document) if isinstance(document, dict) else {"features": document}
        if "arcs" in found or "spatialreference" in found:
            raise FormatError("this is TopoJSON or Esri JSON; save the file as GeoJSON")
        records = found.get("features", [document])
        if not isinstance(records, list):
            raise FormatError("this is not GeoJSON: its features must be a list")
        system = _declared_system(found)
        for record in records:
            try:
                feature = _feature(record, system)
            except FormatError as error:
                raise FormatError(f"feature {len(layer.features) + 1}: {error.cause}") from None
            layer.add(feature)
    return layer


def _feature(record: Any, system: str | None) -> Feature:
    found = members(record) if isinstance(record, dict) else {}
    if not found.keys() & {"geometry", "properties", "coordinates", "geometries"}:
        raise FormatError("this is not a GeoJSON feature")
    geometry = found.get("geometry") if found.keys() & {"geometry", "properties"} else record
    # PHP writes an empty object as an empty list.
    properties = plain_value(found.get("properties") or {})
    if not isinstance(properties, dict):
        raise FormatError("its properties must be an object")
    if found.get("id") is not None:
        properties.setdefault("id", plain_value(found["id"]))
    own_system = _declared_system(members(geometry)) if isinstance(geometry, dict) else None
    system = own_system or _declared_system(found) or system
    return Feature(properties, geometry_parts(geometry).polygons, system)


def _declared_system(found: dict[str, Any]) -> str | None:
    """The `crs` member, in any of the forms that preceded RFC 7946."""
    name = plain_value(found.get("crs"))
    if name is None:
        return None
    if isinstance(name, dict):
        inner = members(name).get("properties")
        keys = members(inner if isinstance(inner, dict) else name)
        name = keys.get("name") or keys.get("urn") or keys.get("href") or keys.get("code")
    text = str(name)[:MAX_CRS_NAME_CHARS]
    return system_code(f"EPSG:{text}" if text.isdigit() else text, None)
