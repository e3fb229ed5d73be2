"""A workgroup's scenario, as plain values."""

from typing import Any

import msgspec

from talaia.formats.areas.json_values import json_documents, members, plain_value
from talaia.formats.errors import FormatError
from talaia.formats.xml_tree import MAX_DOCUMENT_BYTES

# Fields, features, links, rival values and members, all together.
MAX_ITEMS = 20_000


class Rival(msgspec.Struct, frozen=True):
    """What one unit wrote in a field that is still in conflict."""

    unit: str
    value: Any


class Scenario(msgspec.Struct, frozen=True):
    name: str = ""
    fields: dict[str, Any] = {}
    # GeoJSON features by ID.
    features: dict[str, dict[str, Any]] = {}
    # Titles by product ID.
    links: dict[str, str] = {}
    conflicts: dict[str, list[Rival]] = {}
    members: list[str] = []


def checked_scenario(scenario: Scenario | dict[str, Any]) -> Scenario:
    """A scenario of JSON values within the limits. Its rivals may come as plain objects."""
    try:
        values = plain_value(msgspec.to_builtins(scenario))
        found = msgspec.convert(values, Scenario)
    except (msgspec.ValidationError, TypeError) as error:
        raise FormatError(f"this is not a scenario: {str(error)[:200]}") from None
    except RecursionError:
        raise FormatError("the scenario's values are nested too deep") from None
    parts = (found.fields, found.features, found.links, found.members, *found.conflicts.values())
    if sum(map(len, parts)) > MAX_ITEMS:
        raise FormatError(f"the scenario has more than {MAX_ITEMS} items")
    return found


def read_scenario(data: bytes) -> Scenario:
    """A JSON object with the attributes of `Scenario`, or just the fields.

    The fields may be under `scenario`, as a workgroup shows them. Other members become fields.
    """
    if len(data) > MAX_DOCUMENT_BYTES:
        raise FormatError(f"the scenario is larger than {MAX_DOCUMENT_BYTES >> 20} MiB")
    documents = json_documents(data)
    document = next(documents, None)
    if not isinstance(document, dict) or next(documents, documents) is not documents:
        raise FormatError("a scenario must be one JSON object")
    found = members(document)
    fields_key = "scenario" if "fields" not in found else "fields"
    if not isinstance(found.get(fields_key, {}), dict):
        fields_key = "fields"
    own = {*Scenario.__struct_fields__, fields_key}
    values = {key: found[key] for key in own - {"fields", fields_key} if found.get(key) is not None}
    fields = found.get(fields_key) or {}
    if not isinstance(fields, dict):
        raise FormatError("a scenario's fields must be an object")
    rest = {key: value for key, value in document.items() if key.strip().lower() not in own}
    return checked_scenario(values | {"fields": fields | rest | fields})
