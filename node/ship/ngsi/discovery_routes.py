"""Finding out which types and attributes the broker holds."""

import uuid
from collections import Counter, defaultdict
from typing import Any

from aiohttp import web

from talaia.node.ship.ngsi.calls import ROOT, Call
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.search import Searches, matching
from talaia.node.ship.ngsi.selection import Selection
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound
from talaia.wire.routes import route

_IN_A_TYPE = ("id", "type", "attributeName", "attributeTypes")


class Census:
    def __init__(self, tx: Transaction, types: frozenset[str] | None = None) -> None:
        self.entities: Counter[str] = Counter()
        self.instances: dict[str, Counter[str]] = defaultdict(Counter)
        self._owners: dict[str, set[str]] = defaultdict(set)
        for entity in matching(tx, Selection(types)):
            self.entities.update(entity.types)
            for name, instances in entity.attributes.items():
                self.instances[name].update(instance.type for instance in instances)
                self._owners[name].update(entity.types)

    def attributes_of(self, kind: str) -> list[str]:
        return sorted(name for name, owners in self._owners.items() if kind in owners)

    def attribute(self, iri: str, call: Call) -> dict[str, Any]:
        return {
            "id": iri,
            "type": "Attribute",
            "attributeName": call.context.compact(iri),
            "attributeCount": self.instances[iri].total(),
            "attributeTypes": sorted(self.instances[iri]),
            "typeNames": sorted(map(call.context.compact, self._owners[iri])),
        }


class DiscoveryRoutes:
    def __init__(self, searches: Searches, contexts: Contexts) -> None:
        self._searches = searches
        self._contexts = contexts

    @route("GET", f"{ROOT}/types", "viewer")
    async def list_entity_types(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, ["details"])
        census, short = await self._searches.run(Census), call.context.compact
        types = sorted(census.entities)
        if not call.flag("details"):
            return call.reply(_listing("EntityTypeList", typeList=[*map(short, types)]))
        return call.reply(
            [
                {
                    "id": iri,
                    "type": "EntityType",
                    "typeName": short(iri),
                    "attributeNames": [*map(short, census.attributes_of(iri))],
                }
                for iri in types
            ]
        )

    @route("GET", f"{ROOT}/types/{{name}}", "viewer")
    async def read_entity_type(self, request: web.Request, name: str) -> web.Response:
        call = Call(request, self._contexts.library)
        iri = call.context.expand(name)
        census = await self._searches.run(lambda tx: Census(tx, frozenset([iri])))
        if iri not in census.entities:
            raise NotFound(f"No entity has the type {name}.")
        details = [
            {key: census.attribute(one, call)[key] for key in _IN_A_TYPE}
            for one in census.attributes_of(iri)
        ]
        about = {"id": iri, "type": "EntityTypeInfo", "typeName": call.context.compact(iri)}
        return call.reply(
            about | {"entityCount": census.entities[iri], "attributeDetails": details}
        )

    @route("GET", f"{ROOT}/attributes", "viewer")
    async def list_entity_attributes(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, ["details"])
        census = await self._searches.run(Census)
        iris = sorted(census.instances)
        if call.flag("details"):
            return call.reply([census.attribute(iri, call) for iri in iris])
        return call.reply(
            _listing("AttributeList", attributeList=[*map(call.context.compact, iris)])
        )

    @route("GET", f"{ROOT}/attributes/{{name}}", "viewer")
    async def read_entity_attribute(self, request: web.Request, name: str) -> web.Response:
        call = Call(request, self._contexts.library)
        iri, census = call.context.expand(name), await self._searches.run(Census)
        if iri not in census.instances:
            raise NotFound(f"No entity has the attribute {name}.")
        return call.reply(census.attribute(iri, call))


def _listing(kind: str, **members: list[str]) -> dict[str, Any]:
    return {"id": f"urn:ngsi-ld:{kind}:{uuid.uuid4()}", "type": kind, **members}
