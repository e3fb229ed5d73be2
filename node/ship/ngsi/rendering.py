"""Entities as clients read them: normalized, concise, key-values or GeoJSON."""

from dataclasses import dataclass
from typing import Any, Literal

from msgspec.structs import replace

from talaia.node.ship.ngsi import geo
from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.model import (
    CONTENT_MEMBER,
    LOCATION,
    Attribute,
    Attributes,
    Change,
    Entity,
    instance_of,
)
from talaia.node.ship.ngsi.values import NULL, one_or_all, written

Format = Literal["normalized", "concise", "keyValues", "simplified"]
# The members of an entity that `pick` and `omit` can name beside its attributes.
OWN_MEMBERS = ("id", "type", "scope")


@dataclass(frozen=True)
class View:
    context: Context
    format: Format = "normalized"
    system_times: bool = False
    # IRIs and own members. None is all of them.
    pick: frozenset[str] | None = None
    omit: frozenset[str] = frozenset()
    datasets: frozenset[str] | None = None
    languages: tuple[str, ...] = ()
    # The GeoProperty that makes each entity a GeoJSON feature.
    feature: str | None = None

    def entity(self, entity: Entity) -> dict[str, Any]:
        return self._framed(entity, self._members(entity, {}))

    def change(self, change: Change, *, previous: bool, deletions: bool) -> dict[str, Any]:
        """For a notification: also what is gone and, if asked, what was there before."""
        entity, old = change.entity, change.before.attributes if change.before else {}
        attributes = dict(entity.attributes) if change.after else {}
        if previous or deletions:
            for name in change.deleted:
                kept = attributes.get(name, [])
                gone = [i for i in old[name] if all(i.dataset != k.dataset for k in kept)]
                attributes[name] = [*kept, *map(_tombstone, gone)]
        shown = replace(entity, attributes=attributes)
        touched = change.updated | change.deleted if previous else set()
        members = self._members(shown, {name: old[name] for name in touched})
        if change.after is None:
            members["deletedAt"] = written(entity.modified)
        return self._framed(entity, members)

    def _members(self, entity: Entity, old: Attributes) -> dict[str, Any]:
        own = {"id": entity.id, "type": one_or_all([*map(self.context.compact, entity.types)])}
        if entity.scopes:
            own["scope"] = one_or_all(entity.scopes)
        members = {name: value for name, value in own.items() if self._shows(name)}
        if self.system_times:
            members |= _times(entity)
        for name, instances in entity.attributes.items():
            if self.datasets is not None:
                instances = [i for i in instances if (i.dataset or "@none") in self.datasets]
            if instances and self._shows(name):
                members[self.context.compact(name)] = self._attribute(name, instances, old)
        return members

    def _framed(self, entity: Entity, members: dict[str, Any]) -> dict[str, Any]:
        if self.feature is None:
            return members
        places = [i for i in entity.attributes.get(self.feature, ()) if i.type == "GeoProperty"]
        place = min(places, key=lambda instance: instance.dataset).content if places else None
        members.pop("id", None)
        return {"id": entity.id, "type": "Feature", "geometry": place, "properties": members}

    def _shows(self, name: str) -> bool:
        return name not in self.omit and (self.pick is None or name in self.pick)

    def _attribute(self, name: str, instances: list[Attribute], old: Attributes) -> Any:
        if self.format in ("normalized", "concise"):
            return one_or_all(
                [self._instance(i, instance_of(old, name, i.dataset)) for i in instances]
            )
        values = {i.dataset or "@none": self._simplified(i) for i in instances}
        return {"dataset": values} if len(values) > 1 else next(iter(values.values()))

    def _simplified(self, instance: Attribute) -> Any:
        if language := self._language(instance):
            return instance.content[language]
        member = CONTENT_MEMBER[instance.type]
        if member in ("languageMap", "vocab", "json"):
            return {member: self._content(instance)}
        return instance.content

    def _instance(self, instance: Attribute, before: Attribute | None) -> Any:
        members: dict[str, Any]
        if language := self._language(instance):
            members = {"type": "Property", "value": instance.content[language], "lang": language}
        else:
            member = CONTENT_MEMBER[instance.type]
            members = {"type": instance.type, member: self._content(instance)}
        if before is not None and before is not instance:
            member = CONTENT_MEMBER[before.type]
            members[f"previous{member[0].upper()}{member[1:]}"] = self._content(before)
        if instance.dataset:
            members["datasetId"] = instance.dataset
        members |= instance.details
        if "objectType" in members:
            members["objectType"] = self._compacted(members["objectType"])
        if self.system_times and instance.created:
            members |= _times(instance)
        for name, inner in instance.attributes.items():
            members[self.context.compact(name)] = self._attribute(name, inner, {})
        return _concise(members) if self.format == "concise" else members

    def _content(self, instance: Attribute) -> Any:
        if instance.is_null:
            return instance.content
        if instance.type == "ListRelationship" and self.format == "normalized":
            return [{"object": target} for target in instance.content]
        is_vocabulary = instance.type == "VocabProperty"
        return self._compacted(instance.content) if is_vocabulary else instance.content

    def _compacted(self, iris: Any) -> Any:
        compact = self.context.compact
        return [*map(compact, iris)] if isinstance(iris, list) else compact(iris)

    def _language(self, instance: Attribute) -> str | None:
        if not self.languages or instance.type != "LanguageProperty" or not instance.content:
            return None
        tags: list[str] = list(instance.content)
        for wanted in self.languages:
            same = [tag for tag in tags if tag.lower() == wanted]
            related = [tag for tag in tags if tag.lower().split("-")[0] == wanted.split("-")[0]]
            if same or related:
                return (same or related)[0]
        return "@none" if "@none" in tags else tags[0]


def preferred_languages(text: str) -> tuple[str, ...]:
    """From a list such as `fr-CH,fr;q=0.9`, best first."""
    return tuple(tag.lower() for tag in by_quality(text))


def by_quality(header: str) -> list[str]:
    """The choices of a header like `Accept`, best first and without those that it rules out."""
    weighed = []
    for choice in header.split(","):
        name, *parameters = (part.strip() for part in choice.split(";"))
        try:
            quality = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
        except ValueError:
            quality = 1.0
        if name and quality > 0:
            weighed.append((name, quality))
    return [name for name, _ in sorted(weighed, key=lambda pair: -pair[1])]


def feature_property(media_type: str, named: str | None = None) -> str | None:
    return (named or LOCATION) if media_type == "application/geo+json" else None


def _concise(members: dict[str, Any]) -> Any:
    kind, value = members.pop("type"), members.get("value")
    if kind == "Property" and geo.looks_like_geometry(value):
        return {"type": kind, **members}
    # A bare object, or a list that holds one, could be taken for an attribute.
    items = value if isinstance(value, list) else [value]
    is_plain = kind == "GeoProperty" or not any(isinstance(item, dict) for item in items)
    return value if members.keys() == {"value"} and is_plain else members


def _tombstone(instance: Attribute) -> Attribute:
    content = {"@none": NULL} if instance.type == "LanguageProperty" else NULL
    return Attribute(instance.type, content, instance.dataset)


def _times(thing: Entity | Attribute) -> dict[str, str]:
    return {"createdAt": written(thing.created), "modifiedAt": written(thing.modified)}
