"""An entity as it is stored: every name a full IRI, every attribute a list of instances."""

from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from talaia.node.ship.ngsi.core_terms import ETSI
from talaia.node.ship.ngsi.values import NULL

LOCATION = f"{ETSI}location"
# Each type of attribute, and the member that holds what it says.
CONTENT_MEMBER = {
    "Property": "value",
    "GeoProperty": "value",
    "Relationship": "object",
    "LanguageProperty": "languageMap",
    "VocabProperty": "vocab",
    "JsonProperty": "json",
    "ListProperty": "valueList",
    "ListRelationship": "objectList",
}


class Attribute(msgspec.Struct, omit_defaults=True):
    """One instance. In a fragment, an empty `type` or a `content` of None keeps what is stored."""

    type: str
    content: Any
    dataset: str = ""
    # `observedAt`, `unitCode`, `objectType` and `valueType`.
    details: dict[str, Any] = {}
    attributes: dict[str, list["Attribute"]] = {}
    created: float = 0
    modified: float = 0

    @property
    def is_null(self) -> bool:
        return self.content in (NULL, [NULL], {"@none": NULL})


Attributes = dict[str, list[Attribute]]


class Source(msgspec.Struct):
    """The last message of a topic that wrote to an entity."""

    at: float
    attributes: list[str]


class Entity(msgspec.Struct, omit_defaults=True):
    id: str
    types: list[str]
    attributes: Attributes = {}
    scopes: list[str] = []
    sources: dict[str, Source] = {}
    created: float = 0
    modified: float = 0


decode = msgspec.json.Decoder(Entity).decode


class Change(NamedTuple):
    """What one write did to an entity. The sets hold attributes' IRIs."""

    before: Entity | None
    after: Entity | None
    created: set[str]
    updated: set[str]
    deleted: set[str]

    @property
    def entity(self) -> Entity:
        entity = self.after or self.before
        assert entity is not None
        return entity

    @property
    def is_real(self) -> bool:
        before, after = self.before, self.after
        if before is None or after is None or self.created or self.updated or self.deleted:
            return True
        return (before.types, before.scopes) != (after.types, after.scopes)


def instance_of(attributes: Attributes, name: str, dataset: str) -> Attribute | None:
    return next((found for found in attributes.get(name, ()) if found.dataset == dataset), None)


def compare(before: Entity | None, after: Entity, now: float) -> Change:
    """The change, whose `after` has its times of creation and modification."""
    old = before.attributes if before else {}
    created, updated, stamped = set(), set(), {}
    for name, instances in after.attributes.items():
        earlier = {instance.dataset: instance for instance in old.get(name, ())}
        kept = []
        for instance in instances:
            previous = earlier.get(instance.dataset)
            if previous is None:
                created.add(name)
                kept.append(replace(instance, created=now, modified=now))
            elif previous is instance or _says(previous) == _says(instance):
                kept.append(previous)
            else:
                updated.add(name)
                kept.append(replace(instance, created=previous.created, modified=now))
        stamped[name] = kept
    deleted = {
        name
        for name, instances in old.items()
        if {i.dataset for i in instances} - {i.dataset for i in stamped.get(name, ())}
    }
    after = replace(after, attributes=stamped, created=before.created if before else now)
    change = Change(before, after, created, updated, deleted)
    after.modified = now if before is None or change.is_real else before.modified
    return change


def _says(instance: Attribute) -> bytes:
    # Compared as JSON, since Python takes `true` for 1.
    return msgspec.json.encode(replace(instance, created=0, modified=0), order="deterministic")
