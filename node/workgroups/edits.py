"""Turning what a person asks for into writes to a scenario."""

import io
from typing import Any

import msgspec

from talaia import formats
from talaia.acl.cards import checked_text
from talaia.acl.manifests import PRODUCT_ID
from talaia.acl.rolls import short_hash_of
from talaia.naming import Vocabulary, fold
from talaia.node.workgroups.scenario import Scenario
from talaia.wire.api.workgroups import Edit, Settle, Translate
from talaia.wire.errors import BadRequest, NotFound
from talaia.wire.scenario_fields import (
    FEATURE,
    LINK,
    TRANSLATION,
    Write,
    as_text,
    check_writes,
    field_key,
    field_write,
)


def writes_for(edit: Edit, vocabulary: Vocabulary) -> list[Write]:
    check_writes(Write("", label, value) for label, value in edit.features.items())
    writes = [field_write(label, value, vocabulary) for label, value in edit.values.items()]
    writes += [_feature_write(label, value) for label, value in edit.features.items()]
    writes += [_link_write(product, title) for product, title in edit.links.items()]
    if len({write.key for write in writes}) < len(writes):
        raise BadRequest("Two of the names are spellings of the same one. Give it once.")
    return writes


def settling_write(scenario: Scenario, settle: Settle, vocabulary: Vocabulary) -> Write:
    candidates = scenario.candidates(field_key(settle.key, vocabulary))
    if len(candidates) < 2:
        raise NotFound(f"There is no conflict over {settle.key!r}. See `talaia workgroup show`.")
    chosen = [
        write
        for entry, write in candidates
        if settle.choice == entry.id or fold(settle.choice) == fold(entry.change.author)
    ]
    if len(chosen) != 1:
        choices = ", ".join(f"{entry.change.author} ({entry.id})" for entry, _ in candidates)
        raise BadRequest(f"Name the unit or the change whose value is to stay: {choices}.")
    return chosen[0]


def translation_write(scenario: Scenario, request: Translate, vocabulary: Vocabulary) -> Write:
    original = scenario.shown(field_key(request.key, vocabulary))
    if original is None or original.key.startswith(TRANSLATION):
        raise NotFound(f"The scenario has no {request.key!r} to translate.")
    prefix = f"{TRANSLATION}{request.language.lower()}:"
    value = {"text": request.text, "of": fingerprint(original)}
    return Write(prefix + original.key, prefix + original.label, value)


def fingerprint(original: Write) -> str:
    """Tells whether what was translated has changed since. Moving a feature changes no word."""
    value = original.value
    is_feature = original.key.startswith(FEATURE) and isinstance(value, dict)
    return short_hash_of(as_text(value.get("properties") if is_feature else value))[:8]


def _feature_write(label: str, value: dict[str, Any] | None) -> Write:
    label = checked_text(label, "A feature's ID")
    if value is not None:
        if value.get("type") != "Feature":
            value = {"type": "Feature", "geometry": value, "properties": {}}
        if (problem := feature_problem(value)) is not None:
            raise BadRequest(f"The feature {label!r} cannot be used: {problem}")
    return Write(FEATURE + fold(label), FEATURE + label, value)


def feature_problem(feature: dict[str, Any]) -> str | None:
    geometry = feature.get("geometry")
    if not isinstance(geometry, dict) or str(geometry.get("type")).startswith("Feature"):
        return "give one GeoJSON Feature or geometry."
    if "crs" in feature or "crs" in geometry:
        return "give longitudes and latitudes, without a `crs`."
    if not isinstance(feature.get("properties") or {}, dict):
        return "its `properties` must be an object."
    try:
        footprint = formats.footprint(io.BytesIO(msgspec.json.encode(geometry)))
    except formats.FormatError as error:
        return error.cause
    if _has_text_for_numbers(geometry):
        return "write its coordinates as numbers, without quotes."
    return None if footprint else "it has no GeoJSON geometry."


def _has_text_for_numbers(part: object) -> bool:
    """Reading a footprint forgives that, but the members' maps get the feature as it is."""
    if isinstance(part, dict):
        part = [part.get("coordinates"), part.get("geometries")]
    if isinstance(part, list):
        return any(map(_has_text_for_numbers, part))
    return isinstance(part, str)


def _link_write(product: str, title: str | None) -> Write:
    if not PRODUCT_ID.match(product):
        raise BadRequest(f"{product!r} is not a product's ID. Find one with `talaia query`.")
    return Write(LINK + product, LINK + product, title)
