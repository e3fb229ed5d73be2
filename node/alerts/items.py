"""Setting a draft's items: CAP's own, the places that need looking up, and where it is to go."""

import asyncio
import math
from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from talaia.acl.rules import checked_rules
from talaia.formats import cap
from talaia.naming import fold
from talaia.node.alerts.errors import as_bad_request
from talaia.node.areas.gazetteer import Gazetteer
from talaia.wire.api.alerts import AlertEdit
from talaia.wire.api.areas import Place
from talaia.wire.errors import BadRequest

MAX_AREAS = 200
ADDRESS_RADIUS_KM = 1.0

# One code can stand for areas on several levels.
_LEVEL_AND_CODE = "talaia:areaRef"
_KINDS = {"Alert": "Standard", "Cancel": "Cancellation", "AllClear": "Release", None: None}


class Routing(msgspec.Struct, frozen=True):
    """What decides where an alert goes, and is never written in it. No channels: all of them."""

    to: list[str] = []
    roles: list[str] = []
    channels: list[str] = []


class Content(NamedTuple):
    draft: cap.Draft
    routing: Routing


class Located(NamedTuple):
    """The item `area`, once its places have been looked up."""

    areas: list[cap.Area]


async def with_places(items: Mapping[str, Any], gazetteer: Gazetteer) -> dict[str, Any]:
    """Looking up may ask a geocoder, so it is done before any transaction begins."""
    if "area" not in items:
        return dict(items)
    parts = items["area"] if isinstance(items["area"], list) else [items["area"]]
    if not 0 < len(parts) <= MAX_AREAS:
        raise BadRequest(f"area: give between 1 and {MAX_AREAS} areas.")
    areas: list[cap.Area] = []
    with as_bad_request("area: "):
        for part in parts:
            areas += await _areas(part, gazetteer)
            if len(areas) > MAX_AREAS:
                raise BadRequest(f"area: an alert has at most {MAX_AREAS}. Use a higher level.")
    return {**items, "area": Located(areas)}


def edited(content: Content, edit: AlertEdit, zone: tzinfo, channels: list[str]) -> Content:
    draft, routing = (cap.reset(content.draft), Routing()) if edit.reset else content
    with as_bad_request():
        for language in edit.remove_languages:
            draft = cap.remove_language(draft, language)
        for name in edit.remove_resources:
            draft = cap.remove_resource(draft, name)
        for item, value in edit.items.items():
            if isinstance(value, Located):
                draft = replace(draft, areas=value.areas)
            elif item == "to":
                routing = replace(routing, to=checked_rules(_texts(item, value, split=False)))
            elif item == "roles":
                routing = replace(routing, roles=_texts(item, value))
            elif item == "channels":
                routing = replace(routing, channels=_known(_texts(item, value), channels))
            else:
                repeats = item in ("language", "uri") and isinstance(value, list)
                for each in value[:100] if repeats else [value]:
                    draft = cap.set_item(draft, item, each, zone=zone)
    checked_rules(address for address in cap.split_list(draft.addresses) if "=" in address)
    return Content(draft, routing)


def items_of(content: Content) -> dict[str, Any]:
    """The items that are set, in the form in which they can be set again."""
    draft = content.draft
    items = {
        "msgType": _KINDS[draft.kind],
        "status": draft.status,
        "event": draft.event,
        "severity": draft.severity_text or draft.severity,
        "certainty": draft.certainty,
        "urgency": draft.urgency,
        "responseType": draft.response_types,
        "instruction": draft.instruction,
        "scope": draft.scope,
        "restriction": draft.restriction,
        "addresses": draft.addresses,
        "sender": draft.sender,
        "onsetDate": draft.onset,
        "expirationDate": draft.expires,
        "area": [part for area in draft.areas for part in _area_parts(area)],
        "language": msgspec.to_builtins(draft.own_texts),
        "uri": [each.uri for each in draft.resources if each.uri],
        "web": draft.web,
        "references": " ".join(map(str, draft.references)),
        **msgspec.structs.asdict(content.routing),
    }
    return {item: value for item, value in items.items() if value}


async def _areas(value: object, gazetteer: Gazetteer) -> list[cap.Area]:
    if not isinstance(value, Mapping):
        return cap.parse_areas(value)
    shapes = {key: each for key, each in value.items() if key not in ("address", "radius")}
    # In a list, a name can hold a comma.
    codes = _texts("geocodes", shapes.pop("geocodes", None))
    if len(codes) > MAX_AREAS:
        raise BadRequest(f"area: an alert has at most {MAX_AREAS}. Use a higher level.")
    areas = [
        await asyncio.to_thread(_predefined, await gazetteer.resolve(code), gazetteer)
        for code in codes
    ]
    if address := value.get("address"):
        radius_km = _radius(value.get("radius", ADDRESS_RADIUS_KM))
        place = await gazetteer.locate(_texts("address", [address])[0])
        areas.append(cap.area_from_geojson(place.geometry, place.name, radius_km=radius_km))
    if any(shapes.values()) or not areas:
        areas += await asyncio.to_thread(cap.parse_areas, shapes)
    return areas


def _predefined(place: Place, gazetteer: Gazetteer) -> cap.Area:
    rings = [[ring] for ring in gazetteer.outline(place)]
    area = cap.area_from_geojson({"type": "MultiPolygon", "coordinates": rings}, place.name)
    codes = {cap.GEOCODE_NAME: place.code, _LEVEL_AND_CODE: place.ref}
    return replace(area, geocode=[cap.NamedValue(*each) for each in codes.items() if each[1]])


def _area_parts(area: cap.Area) -> list[dict[str, Any]]:
    if area.geocode:
        return [{"geocodes": [area.geocode[-1].value]}]
    circles = [{"circle": circle, "circleDesc": area.area_desc} for circle in area.circle]
    return circles + [{"polygon": ring, "polyDesc": area.area_desc} for ring in area.polygon]


def _radius(value: Any) -> float:
    try:
        radius_km = float(value)
    except (TypeError, ValueError, OverflowError):
        radius_km = math.nan
    if not 0 < radius_km < math.inf:
        raise BadRequest("area: the radius must be a number of kilometres above 0.")
    return radius_km


def _texts(item: str, value: object, *, split: bool = True) -> list[str]:
    """A list of texts, which may be given as one text with commas."""
    if isinstance(value, str):
        value = [text for text in (value.split(",") if split else [value]) if text.strip()]
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(text, str) for text in value):
        raise BadRequest(f"{item}: the value must be text, or a list of texts.")
    texts = [" ".join(text.split()) for text in value]
    if len(texts) > 1000 or not all(fold(t) and t.isprintable() and len(t) <= 1000 for t in texts):
        raise BadRequest(f"{item}: a value is empty, too long, or holds a control character.")
    return list(dict.fromkeys(texts))


def _known(chosen: list[str], channels: list[str]) -> list[str]:
    for name in chosen:
        if name.lower() not in channels:
            raise BadRequest(f"channels: {name!r} is not one of {', '.join(channels)}.")
    return list(dict.fromkeys(name.lower() for name in chosen))
