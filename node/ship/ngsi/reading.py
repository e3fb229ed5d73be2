"""Entities and fragments as clients send them, normalized or concise."""

import re
from typing import Any

from msgspec.structs import replace

from talaia.formats.errors import quoted
from talaia.node.ship.ngsi import geo
from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.core_terms import ETSI
from talaia.node.ship.ngsi.model import CONTENT_MEMBER, LOCATION, Attribute, Attributes, Entity
from talaia.node.ship.ngsi.values import NULL, as_list, in_utc, json_object, uri
from talaia.wire.errors import BadRequest
from talaia.wire.problems import unsupported

ALWAYS_GEO = (LOCATION, f"{ETSI}observationSpace", f"{ETSI}operationSpace")
# The broker sets these. ETSI has it pass over what a client sends, so that a reply can be resent.
SYSTEM_MEMBERS = ("createdAt", "modifiedAt", "deletedAt", "instanceId")
ENTITY_MEMBERS = ("id", "@id", "type", "@type", "scope", "@context", *SYSTEM_MEMBERS)

_TYPE_BY_MEMBER = {member: kind for kind, member in reversed(CONTENT_MEMBER.items())}
_DETAILS = ("observedAt", "unitCode", "objectType", "valueType")
_ATTRIBUTE_MEMBERS = ("type", "datasetId", *_TYPE_BY_MEMBER, *_DETAILS, *SYSTEM_MEMBERS)
# Under their full IRIs they would come back as a second member of the same name.
_RESERVED = {f"{ETSI}{name}" for name in ("scope", "expiresAt", "datasetId", *SYSTEM_MEMBERS)}
_SCOPE = re.compile(r"/?\w[\w-]*(/\w[\w-]*)*")


def read_entity(sent: Any, context: Context) -> Entity:
    entity = read_fragment(sent, context)
    if not entity.types:
        raise BadRequest("An entity needs a `type`.")
    return entity


def read_fragment(sent: Any, context: Context, id: str | None = None) -> Entity:
    """Part of an entity, whose `id` may come from the URL instead."""
    sent = json_object(sent, "An entity")
    named = sent.get("id", sent.get("@id", id))
    if named is None:
        raise BadRequest("An entity needs an `id`.")
    if id is not None and named != id:
        raise BadRequest("The `id` in the body is not the one in the URL.")
    types = [context.expand(name) for name in as_list(sent.get("type", sent.get("@type", [])))]
    scopes = as_list(sent.get("scope", []))
    if scopes != [NULL] and not all(isinstance(s, str) and _SCOPE.fullmatch(s) for s in scopes):
        raise BadRequest("A `scope` is written like /Deck5/Aft.")
    attributes = _attributes(sent, ENTITY_MEMBERS, context)
    return Entity(uri(named, "An entity's `id`"), list(dict.fromkeys(types)), attributes, scopes)


def from_key_values(sent: dict[str, Any]) -> dict[str, Any]:
    """In the concise form, so that no value is taken for an attribute's object."""

    def instance(value: Any) -> dict[str, Any]:
        is_marked = isinstance(value, dict) and [*value] in (["languageMap"], ["vocab"], ["json"])
        return dict(value) if is_marked else {"value": value}

    def attribute(value: Any) -> Any:
        if isinstance(value, dict) and [*value] == ["dataset"]:
            each = json_object(value["dataset"], "A `dataset`").items()
            return [instance(one) | {"datasetId": dataset} for dataset, one in each]
        return instance(value)

    return {name: v if name in ENTITY_MEMBERS else attribute(v) for name, v in sent.items()}


def retyped(name: str, sent: Attribute, kind: str, language: str, context: Context) -> Attribute:
    """A bare value, as what an attribute of this type holds."""
    member, value = CONTENT_MEMBER[kind], sent.content
    if kind == "LanguageProperty" and language:
        value = {language: value}
    return replace(sent, type=kind, content=_content(short_name(name), member, value, context))


def read_instances(name: str, sent: Any, context: Context) -> list[Attribute]:
    is_several = isinstance(sent, list) and any(map(is_attribute, sent))
    instances = [_instance(name, one, context) for one in (sent if is_several else [sent])]
    if len({instance.dataset for instance in instances}) < len(instances):
        raise BadRequest(f"Two instances of {quoted(name)} have the same `datasetId`, or none.")
    return instances


def is_attribute(sent: object) -> bool:
    """Whether this is an attribute's object, and not a bare value."""
    return isinstance(sent, dict) and (
        str(sent.get("type")) in CONTENT_MEMBER or not _TYPE_BY_MEMBER.keys().isdisjoint(sent)
    )


def completed(name: str, instance: Attribute) -> Attribute:
    """An instance fit to be stored, with the type that a concise one leaves unsaid."""
    what = short_name(name)
    if instance.content is None:
        raise BadRequest(f"{what} has no `{CONTENT_MEMBER.get(instance.type, 'value')}`.")
    if instance.is_null or NULL in instance.details.values():
        raise BadRequest(f"{what} is {NULL}, which only an update or a merge can use.")
    kind = instance.type
    if not kind:
        kind = "GeoProperty" if geo.looks_like_geometry(instance.content) else "Property"
    if name in ALWAYS_GEO:
        if kind not in ("Property", "GeoProperty"):
            raise BadRequest(f"{what} must be a GeoProperty.")
        # Published data models have a `location` that calls itself a Property.
        kind = "GeoProperty"
    if kind == "GeoProperty":
        geo.require_geometry(instance.content, what)
    inner = completed_all(instance.attributes)
    return Attribute(kind, instance.content, instance.dataset, instance.details, inner)


def completed_all(attributes: Attributes) -> Attributes:
    return {name: [completed(name, one) for one in some] for name, some in attributes.items()}


def short_name(iri: str) -> str:
    return quoted(re.split("[/#]", iri)[-1])


def _attributes(sent: dict[str, Any], others: tuple[str, ...], context: Context) -> Attributes:
    attributes: Attributes = {}
    for name, value in sent.items():
        if name in others:
            continue
        if name == "expiresAt":
            raise unsupported("`expiresAt` on entities and attributes")
        iri = context.expand(name)
        if iri in _RESERVED or context.compact(iri) in others:
            raise BadRequest(f"{quoted(name)} is reserved, and cannot name an attribute.")
        if iri in attributes:
            raise BadRequest(f"{quoted(name)} is a second name of an attribute that is given.")
        attributes[iri] = read_instances(name, value, context)
    return attributes


def _instance(name: str, sent: Any, context: Context) -> Attribute:
    what = quoted(name)
    if sent is None:
        raise BadRequest(f"{what} is null. Leave it out, or delete it with {NULL}.")
    if not is_attribute(sent):
        if isinstance(sent, dict) and "type" in sent and not geo.looks_like_geometry(sent):
            raise BadRequest(f"The `type` of {what} must be one of {', '.join(CONTENT_MEMBER)}.")
        return Attribute("", sent)
    return read_members(name, sent, context)


def read_members(name: str, sent: dict[str, Any], context: Context) -> Attribute:
    """An attribute's object, of which any member may be missing."""
    what = quoted(name)
    members = [member for member in _TYPE_BY_MEMBER if member in sent]
    kind = sent.get("type", "")
    if "type" in sent and str(kind) not in CONTENT_MEMBER:
        raise BadRequest(f"The `type` of {what} must be one of {', '.join(CONTENT_MEMBER)}.")
    if len(members) > 1 or (kind and members and members != [CONTENT_MEMBER[kind]]):
        raise BadRequest(f"{what} cannot have {' and '.join(members)} as a {kind or 'Property'}.")
    content = None
    if members:
        content = _content(what, members[0], sent[members[0]], context)
        kind = kind or ("" if members == ["value"] else _TYPE_BY_MEMBER[members[0]])
    dataset = sent.get("datasetId", "@none")
    return Attribute(
        kind,
        content,
        "" if dataset == "@none" else uri(dataset, f"The `datasetId` of {what}"),
        {key: _detail(what, key, sent[key], context) for key in _DETAILS if key in sent},
        _attributes(sent, _ATTRIBUTE_MEMBERS, context),
    )


def _content(what: str, member: str, value: Any, context: Context) -> Any:
    if value is None:
        raise BadRequest(f"The `{member}` of {what} is null. To delete it, send {NULL}.")
    if value in (NULL, [NULL]):
        return NULL
    if member.endswith("List") and not isinstance(value, list):
        raise BadRequest(f"The `{member}` of {what} must be a list.")
    if member == "objectList":
        value = [item.get("object") if isinstance(item, dict) else item for item in value]
    if member in ("object", "objectList"):
        for target in as_list(value):
            uri(target, f"The `{member}` of {what}")
    elif member == "vocab":
        return _expanded(value, context)
    elif member == "json" and not isinstance(value, dict | list):
        raise BadRequest(f"The `json` of {what} must be an object or a list.")
    elif member == "languageMap":
        texts = json_object(value, f"The `languageMap` of {what}").values()
        if not texts or not all(isinstance(text, str) for some in texts for text in as_list(some)):
            raise BadRequest(f"The `languageMap` of {what} must give a text for each language.")
    return value


def _detail(what: str, key: str, value: Any, context: Context) -> Any:
    if value == NULL:
        return value
    if key == "observedAt":
        return in_utc(value, f"The `observedAt` of {what}")
    if key == "objectType":
        return _expanded(value, context)
    if not isinstance(value, str):
        raise BadRequest(f"The `{key}` of {what} must be text.")
    return value


def _expanded(names: Any, context: Context) -> Any:
    return [context.expand(n) for n in names] if isinstance(names, list) else context.expand(names)
