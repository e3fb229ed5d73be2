"""Puts the parts of the context broker together."""

import time

from talaia.formats.ship.topics import AisPosition, EvacuationCoordinator
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.ngsi.batch_routes import BatchRoutes
from talaia.node.ship.ngsi.context_routes import ContextRoutes
from talaia.node.ship.ngsi.discovery_routes import DiscoveryRoutes
from talaia.node.ship.ngsi.entity_routes import EntityRoutes
from talaia.node.ship.ngsi.forwarding import Forwarding
from talaia.node.ship.ngsi.limits import ENTITIES_AT_ONCE, FORGET_VESSELS_AFTER_S
from talaia.node.ship.ngsi.outlets import Outlets
from talaia.node.ship.ngsi.query_routes import QueryRoutes
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.routes import NgsiRoutes
from talaia.node.ship.ngsi.search import Searches
from talaia.node.ship.ngsi.store import Store
from talaia.node.ship.ngsi.subscription_routes import SubscriptionRoutes
from talaia.node.ship.ngsi.tables import entities, outcomes
from talaia.node.ship.ngsi.transforming import Transforming
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Transaction
from talaia.wire.home import Home


class ContextBroker(Capability):
    def __init__(self, core: Core, home: Home, ship: ShipSettings, data: DataBus) -> None:
        database = core.database
        self._core = core
        self._contexts = contexts = Contexts(database)
        searches = Searches(database)
        self._outlets = outlets = Outlets(database, searches, core.tasks)
        self._store = store = Store(database, outlets.announce)
        transforming = Transforming(database, ship, data.bus, store, contexts)
        self._backlog = transforming.backlog
        data.bus.at_flush.append(self._forget_voyage)
        self.local_routes = [
            EntityRoutes(store, contexts),
            BatchRoutes(store, contexts),
            QueryRoutes(database, searches, contexts),
            DiscoveryRoutes(searches, contexts),
            SubscriptionRoutes(database, outlets, contexts, ship.ngsi),
            ContextRoutes(contexts, outlets),
            NgsiRoutes(transforming, contexts, Forwarding(database, outlets, contexts)),
        ]

    async def start(self) -> None:
        await self._contexts.load()
        await self._outlets.start()
        backlog = self._backlog
        self._core.tasks.repeat(backlog.clear, "transforming messages", when=[backlog.begun])
        self._core.tasks.repeat(self.forget_vessels, "forgetting vessels", every_s=3600)

    async def waiting(self) -> list[Waiting]:
        return await self._outlets.waiting()

    async def forget_vessels(self) -> None:
        silent = entities.c.modified_at < time.time() - FORGET_VESSELS_AFTER_S
        heard = entities.c.topic == AisPosition.TOPIC
        while await self._core.database.write(
            lambda tx: self._store.forget(tx, heard, silent, most=ENTITIES_AT_ONCE)
        ):
            pass

    def _forget_voyage(self, tx: Transaction) -> None:
        # The evacuation status outlives the voyage, and so do the entities that clients made.
        self._store.forget(tx, entities.c.topic.not_in(["", EvacuationCoordinator.TOPIC]))
        tx.remove(outcomes)
