"""Puts together the coordinator and the ship's link to the shore."""

from functools import partial

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.command import recovery, tables
from talaia.node.ship.command.alarms import listen_for_alarms
from talaia.node.ship.command.components import Components
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.distress import Knowledge
from talaia.node.ship.command.mayday import Maydays
from talaia.node.ship.command.mayday_view import MaydayView
from talaia.node.ship.command.navigation import Navigation
from talaia.node.ship.command.routes import BridgeRoutes, MaydayRoutes, ShoreRoutes
from talaia.node.ship.command.sharing import Sharing
from talaia.node.ship.command.shore import Shore
from talaia.node.ship.command.voyage import Voyages
from talaia.node.ship.settings import ShipSettings
from talaia.node.workgroups.capability import Workgroups
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction


class Command(Capability):
    def __init__(
        self,
        core: Core,
        ship: ShipSettings,
        data: DataBus,
        products: Products,
        alerts: Alerts,
        workgroups: Workgroups,
        areas: Areas,
    ) -> None:
        database, bus = core.database, data.bus
        self._core, self._heartbeat_s = core, ship.command.heartbeat_s
        self._has_discovered = False
        coordinator = self.coordinator = Coordinator(bus)
        shore = self.shore = Shore(core, ship, bus, coordinator, workgroups)
        components = self._components = Components(bus, coordinator, ship.command)
        navigation = Navigation(bus, ship.mmsi)
        knowledge = Knowledge(ship, coordinator, navigation, shore)
        maydays = self._maydays = Maydays(core, ship, bus, coordinator, knowledge, shore, alerts)
        view = MaydayView(core, maydays, knowledge, shore, alerts.tracking)
        self._sharing = Sharing(core, ship, bus, products)
        voyages = Voyages(
            database, ship, bus, coordinator, navigation, alerts.tracking, areas.gazetteer
        )
        listen_for_alarms(bus)
        alerts.returning.hooks.append(partial(recovery.take_back, ship.mmsi, maydays))
        # If a later hook refuses the flush, the log is undone with the rest.
        bus.before_flush.append(voyages.keep_log)
        bus.at_flush.append(self._end_voyage)
        self.local_routes = [
            BridgeRoutes(database, ship, coordinator, components, navigation, maydays, view),
            MaydayRoutes(database, maydays, view),
            ShoreRoutes(database, self._sharing, voyages),
        ]

    async def start(self) -> None:
        for part in (self.shore, self._maydays, self._sharing):
            part.start()
        if self._heartbeat_s:
            self._core.tasks.repeat(self._call, "calling components", every_s=self._heartbeat_s)

    async def waiting(self) -> list[Waiting]:
        proposal = await self._core.database.read(self._maydays.prepared)
        if proposal is None:
            return []
        return [
            Waiting(
                what="alert",
                id="mayday",
                unit=None,
                subject="mayday",
                state="asks",
                reason="It is prepared, and waits for the master. See `talaia ship mayday show`.",
                since=timestamp(proposal.at),
                urgent=True,
            )
        ]

    def at_restore(self, tx: Transaction) -> None:
        recovery.doubt_all(tx)
        self._sharing.doubt(tx)

    def when_back_after_restore(self, tx: Transaction) -> None:
        self._sharing.settle(tx)

    async def _call(self) -> None:
        coordinator = self.coordinator
        call = coordinator.ask_for_heartbeats if self._has_discovered else coordinator.discover
        await self._core.database.write(call)
        self._has_discovered = True

    def _end_voyage(self, tx: Transaction) -> None:
        for table in (tables.status_changes, tables.track, tables.alarms, tables.maydays):
            tx.remove(table)
        self._maydays.discard(tx)
        self.shore.forget(tx)
        self._sharing.end_personal(tx)
        self._components.forget_bracelets(tx)
