"""The local API for transformations, contexts and external brokers."""

from typing import TYPE_CHECKING

from talaia.wire.api import ship_ngsi as api
from talaia.wire.errors import BadRequest, Refusal
from talaia.wire.routes import route

# The console of every node names these routes, and only a ship should load what lies behind them.
if TYPE_CHECKING:
    from talaia.node.ship.ngsi.forwarding import Forwarding
    from talaia.node.ship.ngsi.registered import Contexts
    from talaia.node.ship.ngsi.transforming import Transforming


class NgsiRoutes:
    def __init__(
        self, transforming: "Transforming", contexts: "Contexts", forwarding: "Forwarding"
    ) -> None:
        self._transforming = transforming
        self._contexts = contexts
        self._forwarding = forwarding

    @route("GET", "/api/v1/ship/transforms", "viewer")
    async def list_ship_transforms(self) -> list[api.Transform]:
        """List the topics that become NGSI-LD entities, with their JOLT specs and counts."""
        return await self._transforming.all()

    @route("PUT", "/api/v1/ship/transforms/{topic}", "operator")
    async def set_ship_transform(self, topic: str, body: api.NewTransform) -> api.Transform:
        """Use this JOLT spec for a topic. Topics with personal data cannot have one."""
        return await self._transforming.save(topic, body.spec)

    @route("DELETE", "/api/v1/ship/transforms/{topic}", "operator")
    async def remove_ship_transform(self, topic: str) -> None:
        """Remove an operator's spec. The shipped one applies again, if the topic has one."""
        await self._transforming.remove(topic)

    @route("GET", "/api/v1/ship/contexts", "viewer")
    async def list_ship_contexts(self) -> list[api.RegisteredContext]:
        """List the registered JSON-LD contexts."""
        return await self._contexts.all()

    @route("PUT", "/api/v1/ship/contexts", "operator")
    async def add_ship_context(self, body: api.NewContext) -> api.RegisteredContext:
        """Use this document wherever a request names the address."""
        try:
            return await self._contexts.add(body.url, body.document)
        except Refusal as refusal:
            # This is not NGSI-LD's API, and has none of its statuses.
            raise BadRequest(str(refusal)) if refusal.status == 422 else refusal from None

    @route("DELETE", "/api/v1/ship/contexts", "operator")
    async def remove_ship_context(self, query: api.ContextAddress) -> None:
        """Remove a context. Entities and subscriptions that were made with it stay."""
        await self._contexts.remove(query.url)

    @route("GET", "/api/v1/ship/forwards", "operator")
    async def list_ship_forwards(self) -> list[api.Forward]:
        """List the external brokers, with what waits for each."""
        return await self._forwarding.all()

    @route("PUT", "/api/v1/ship/forwards/{name}", "admin")
    async def set_ship_forward(self, name: str, body: api.ForwardSettings) -> api.Forward:
        """Send an external broker the present entities and every change."""
        return await self._forwarding.save(name, body)

    @route("DELETE", "/api/v1/ship/forwards/{name}", "admin")
    async def remove_ship_forward(self, name: str) -> None:
        """Stop forwarding to a broker, and drop what waits for it."""
        await self._forwarding.remove(name)
