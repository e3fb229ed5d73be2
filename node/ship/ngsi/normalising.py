"""From what a JOLT spec gives to valid NGSI-LD.

Specs in use were written for brokers that check little. Their results have plain values, names
such as `hum%`, contexts that do not exist, and a placeholder where the position should be.
"""

import re
from typing import Any, NamedTuple
from urllib.parse import quote

from talaia.formats.errors import quoted
from talaia.formats.ship.message import Fields
from talaia.node.ship.ngsi import edits, geo
from talaia.node.ship.ngsi.contexts import Context, Library
from talaia.node.ship.ngsi.model import CONTENT_MEMBER, LOCATION, Entity
from talaia.node.ship.ngsi.reading import ENTITY_MEMBERS, read_entity
from talaia.node.ship.ngsi.rendering import View
from talaia.node.ship.ngsi.values import as_list, is_uri, json_object, one_or_all, require_shallow
from talaia.wire.errors import BadRequest, Refusal

_PLACEHOLDER = {"type": "Point", "coordinates": [0, 1]}
_POSITION_KEYS = ("longitude", "latitude"), ("lon", "lat")


class Place(NamedTuple):
    longitude: float
    latitude: float
    # When the ship was there, if that is not the message's own time.
    at: str | None = None


class Normalised(NamedTuple):
    entity: Entity
    context: Context

    def document(self) -> dict[str, Any]:
        return View(self.context).entity(self.entity) | {"@context": self.context.inline}


def own_place(message: Fields) -> Place | None:
    pairs: list[list[Any]] = [[message.get(key) for key in keys] for keys in _POSITION_KEYS]
    pairs.append(as_list(message.get("ship_position"))[::-1])
    for pair in pairs:
        if len(pair) == 2 and all(type(number) in (int, float) for number in pair):
            return Place(*pair)
    return None


def normalise(
    result: Any, library: Library, place: Place | None, observed_at: str | None, notes: list[str]
) -> list[Normalised]:
    """A spec gives one entity, a list of them, or null to pass over the message."""
    require_shallow(result)
    found = []
    for given in as_list(result):
        if given is not None:
            given = json_object(given, "What a spec gives")
            context = _known_context(given.get("@context", []), library, notes)
            entity = edits.whole(read_entity(_mended(given, context, notes), context))
            _locate(entity, place, notes)
            for instances in entity.attributes.values() if observed_at else ():
                for instance in instances:
                    instance.details = {"observedAt": observed_at} | instance.details
            found.append(Normalised(entity, context))
    return found


def preview(result: Any, message: Any, observed_at: str | None) -> tuple[Any, list[str]]:
    """What a node without registered contexts would store, and what it would mend."""
    notes: list[str] = []
    place = own_place(message) if isinstance(message, dict) else None
    found = normalise(result, Library({}), place, observed_at, notes)
    return one_or_all([one.document() for one in found]), notes


def _known_context(source: Any, library: Library, notes: list[str]) -> Context:
    kept = []
    for part in as_list(source):
        if isinstance(part, str) and not _is_available(part, library):
            notes.append(f"The context {part[:200]} is not registered, and is left out.")
        else:
            kept.append(part)
    return library.resolve(kept)


def _is_available(url: str, library: Library) -> bool:
    try:
        library.resolve(url)
    except Refusal:
        return False
    return True


def _mended(given: Fields, context: Context, notes: list[str]) -> Fields:
    mended: Fields = {}
    for name, value in given.items():
        if name in ("id", "@id") and isinstance(value, str):
            value = value if is_uri(value) else quote(value, safe=":/#?@%")
        elif name not in ENTITY_MEMBERS:
            value = _attribute(value)
            if not context.knows(name):
                printed, name = name, re.sub(r"[^\w-]", "_", name.replace("%", "Percent"))
                notes.append(
                    f"{quoted(printed)} cannot be a name, and is stored as {quoted(name)}."
                )
        if name in mended:
            raise BadRequest(f"Two attributes would both be named {quoted(name)}.")
        if value is not None:
            mended[name] = value
    return mended


def _attribute(value: Any) -> Any:
    """None for one that says nothing, as when the message lacks its field."""
    items = as_list(value)
    if not items or not all(map(_is_typed, items)):
        if geo.looks_like_geometry(value) and None in as_list(value["coordinates"]):
            return None
        concise = isinstance(value, dict) and "type" not in value and "value" in value
        return value if value is None or concise else {"value": value}
    return [item for item in items if item.get(CONTENT_MEMBER[item["type"]]) is not None] or None


def _is_typed(value: Any) -> bool:
    return isinstance(value, dict) and str(value.get("type")) in CONTENT_MEMBER


def _locate(entity: Entity, place: Place | None, notes: list[str]) -> None:
    for instance in entity.attributes.get(LOCATION, ()):
        if instance.content != _PLACEHOLDER:
            continue
        if place is None:
            notes.append("No position is known, so `location` is left out.")
            del entity.attributes[LOCATION]
            return
        instance.content = {"type": "Point", "coordinates": [place.longitude, place.latitude]}
        geo.require_geometry(instance.content, "the message's position")
        if place.at:
            instance.details = instance.details | {"observedAt": place.at}
