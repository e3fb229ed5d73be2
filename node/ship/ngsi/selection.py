"""Which entities a query, a subscription or a forwarding is about."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import msgspec

from talaia.node.ship.ngsi.geo import geo_test
from talaia.node.ship.ngsi.limits import MAX_PAGE
from talaia.node.ship.ngsi.logic import WORD, Expand, Test, pattern_test, scope_test, type_test
from talaia.node.ship.ngsi.model import Entity
from talaia.node.ship.ngsi.query_language import query_test
from talaia.node.ship.ngsi.values import as_list, uri
from talaia.wire.problems import problem


class Strict(msgspec.Struct, rename="camel", forbid_unknown_fields=True, omit_defaults=True):
    """A member that is not declared is refused, so that nothing asked for is passed over."""


class Selector(Strict):
    type: str
    id: str | list[str] | None = None
    id_pattern: str | None = None


class GeoQuery(Strict):
    georel: str
    geometry: str
    coordinates: list[Any] | str
    geoproperty: str = "location"


class Selection(NamedTuple):
    """The database narrows by `types` and `ids`, where they are given, and `tests` do the rest."""

    types: frozenset[str] | None = None
    ids: frozenset[str] | None = None
    tests: tuple[Test, ...] = ()

    def holds(self, entity: Entity) -> bool:
        return (
            (self.types is None or not self.types.isdisjoint(entity.types))
            and (self.ids is None or entity.id in self.ids)
            and all(test(entity) for test in self.tests)
        )

    def narrowed(self, *tests: Test) -> "Selection":
        return self._replace(tests=(*self.tests, *tests))


def of_entities(selectors: Sequence[Selector], expand: Expand) -> Selection:
    each = [_of_selector(selector, expand) for selector in selectors]
    if len(each) < 2:
        return each[0] if each else Selection()
    named = [one.types for one in each if one.types is not None]
    types = frozenset[str]().union(*named) if len(named) == len(each) else None
    _require_few(types or ())
    return Selection(types, None, (lambda entity: any(one.holds(entity) for one in each),))


def of_query(q: str | None, expand: Expand) -> list[Test]:
    return [] if q is None else [query_test(q, expand)]


def of_scopes(scopes: str | None) -> list[Test]:
    return [] if scopes is None else [scope_test(scopes)]


def of_place(query: GeoQuery | None, expand: Expand) -> list[Test]:
    if query is None:
        return []
    holds = geo_test(query.georel, query.geometry, query.coordinates)
    name = expand(query.geoproperty)
    return [
        lambda entity: any(
            instance.type == "GeoProperty" and holds(instance.content)
            for instance in entity.attributes.get(name, ())
        )
    ]


def of_attributes(names: frozenset[str]) -> list[Test]:
    return [lambda entity: not names.isdisjoint(entity.attributes)] if names else []


def _require_few(names: Collection[str]) -> None:
    if len(names) > MAX_PAGE:
        raise problem("TooComplexQuery", f"Name at most {MAX_PAGE:,} IDs or types.")


def _of_selector(selector: Selector, expand: Expand) -> Selection:
    has_type, names = type_test(selector.type, expand), WORD.findall(selector.type)
    tests = [has_type] if ";" in selector.type else []
    if selector.id_pattern not in (None, ".*"):
        matches = pattern_test(selector.id_pattern or "")
        tests.append(lambda entity: matches(entity.id))
    ids = None if selector.id is None else [uri(id, "An `id`") for id in as_list(selector.id)]
    _require_few(ids or ())
    types = None if "*" in names else frozenset(map(expand, names))
    return Selection(types, None if ids is None else frozenset(ids), tuple(tests))
