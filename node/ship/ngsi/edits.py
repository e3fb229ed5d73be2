"""What each of ETSI's operations makes of an entity. None changes what it is given."""

from typing import Any, NamedTuple

from msgspec.structs import replace

from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.model import CONTENT_MEMBER, Attribute, Attributes, Entity, instance_of
from talaia.node.ship.ngsi.reading import completed, completed_all, retyped, short_name
from talaia.node.ship.ngsi.values import NULL
from talaia.wire.errors import BadRequest, NotFound


class Merging(NamedTuple):
    """What the parameters of a merge say about the attributes that exist."""

    context: Context
    keeps_types: bool
    language: str
    observed_at: str | None

    def fitted(self, entity: Entity, fragment: Entity) -> Entity:
        def fit(name: str, sent: Attribute) -> Attribute:
            old = instance_of(entity.attributes, name, sent.dataset)
            if old is None or sent.is_null:
                return sent
            is_bare = not sent.type and sent.content is not None
            if is_bare and (self.keeps_types or (self.language and old.type == "LanguageProperty")):
                sent = retyped(name, sent, old.type, self.language, self.context)
            if self.observed_at and "observedAt" in old.details:
                sent = replace(sent, details={"observedAt": self.observed_at} | sent.details)
            return sent

        attributes = {n: [fit(n, one) for one in some] for n, some in fragment.attributes.items()}
        return replace(fragment, attributes=attributes)


def whole(sent: Entity) -> Entity:
    """For creating or replacing."""
    if sent.scopes == [NULL]:
        raise BadRequest(f"`scope` is {NULL}, which only an update or a merge can use.")
    return replace(sent, attributes=completed_all(sent.attributes))


def updated(entity: Entity, fragment: Entity) -> Entity:
    """Each instance that is sent takes the place of the stored one, or is added."""
    attributes = dict(entity.attributes)
    for name, instances in fragment.attributes.items():
        for sent in instances:
            _set(attributes, name, sent.dataset, None if sent.is_null else completed(name, sent))
    return _with(entity, fragment, attributes)


def appended(entity: Entity, fragment: Entity) -> tuple[Entity, list[str]]:
    """Adds without overwriting. Also gives the attributes that were there, and so are left."""
    attributes, left = dict(entity.attributes), []
    for name, instances in whole(fragment).attributes.items():
        for sent in instances:
            if instance_of(attributes, name, sent.dataset):
                left.append(name)
            else:
                _set(attributes, name, sent.dataset, sent)
    scopes = list(dict.fromkeys([*entity.scopes, *fragment.scopes]))
    return _with(entity, replace(fragment, scopes=scopes), attributes), list(dict.fromkeys(left))


def merged(entity: Entity, fragment: Entity) -> Entity:
    """Changes only what is sent, down to single keys inside a value."""
    return _with(entity, fragment, _merge(entity.attributes, fragment.attributes, deep=True))


def patched(entity: Entity, name: str, instances: list[Attribute]) -> Entity:
    """Replaces the members that are sent of an attribute that exists."""
    for sent in instances:
        _require(entity, name, sent.dataset)
    return replace(entity, attributes=_merge(entity.attributes, {name: instances}, deep=False))


def replaced(entity: Entity, name: str, sent: Attribute) -> Entity:
    _require(entity, name, sent.dataset)
    attributes = dict(entity.attributes)
    _set(attributes, name, sent.dataset, completed(name, sent))
    return replace(entity, attributes=attributes)


def without(entity: Entity, name: str, dataset: str | None) -> Entity:
    """Deletes one instance, or with None all of them."""
    attributes = dict(entity.attributes)
    if dataset is None and name in attributes:
        del attributes[name]
    else:
        _require(entity, name, dataset or "")
        _set(attributes, name, dataset or "", None)
    return replace(entity, attributes=attributes)


def without_scope(entity: Entity) -> Entity:
    if not entity.scopes:
        raise NotFound(f"{entity.id} has no scope.")
    return replace(entity, scopes=[])


def _require(entity: Entity, name: str, dataset: str) -> None:
    if instance_of(entity.attributes, name, dataset) is None:
        which = f"the datasetId {dataset}" if dataset else "no datasetId"
        raise NotFound(f"{entity.id} has no attribute {name} with {which}.")


def _with(entity: Entity, fragment: Entity, attributes: Attributes) -> Entity:
    types = list(dict.fromkeys([*entity.types, *fragment.types]))
    scopes = [] if fragment.scopes == [NULL] else fragment.scopes or entity.scopes
    return replace(entity, types=types, scopes=scopes, attributes=attributes)


def _set(attributes: Attributes, name: str, dataset: str, instance: Attribute | None) -> None:
    by_dataset: dict[str, Attribute | None] = {i.dataset: i for i in attributes.get(name, ())}
    by_dataset[dataset] = instance
    attributes[name] = [kept for kept in by_dataset.values() if kept is not None]
    if not attributes[name]:
        del attributes[name]


def _merge(stored: Attributes, fragment: Attributes, *, deep: bool) -> Attributes:
    attributes = dict(stored)
    for name, instances in fragment.items():
        for sent in instances:
            old = instance_of(attributes, name, sent.dataset)
            if sent.is_null:
                _set(attributes, name, sent.dataset, None)
            else:
                new = _merge_instance(name, old, sent, deep) if old else sent
                _set(attributes, name, sent.dataset, completed(name, new))
    return attributes


def _merge_instance(name: str, old: Attribute, sent: Attribute, deep: bool) -> Attribute:
    untyped_value = not sent.type and sent.content is not None
    if (sent.type and sent.type != old.type) or (
        untyped_value and CONTENT_MEMBER[old.type] != "value"
    ):
        raise BadRequest(f"{short_name(name)} is a {old.type}. To change its type, replace it.")
    content = old.content if sent.content is None else sent.content
    if deep and old.type != "GeoProperty":
        content = _merge_value(old.content, content)
        inner = _merge(old.attributes, sent.attributes, deep=True)
    else:
        inner = updated(Entity("", [], old.attributes), Entity("", [], sent.attributes)).attributes
    details = {key: v for key, v in (old.details | sent.details).items() if v != NULL}
    return Attribute(old.type, content, old.dataset, details, inner)


def _merge_value(old: Any, sent: Any) -> Any:
    if not isinstance(sent, dict):
        return sent
    old = old if isinstance(old, dict) else {}
    both = old | {key: _merge_value(old.get(key), value) for key, value in sent.items()}
    return {key: value for key, value in both.items() if sent.get(key) != NULL}
