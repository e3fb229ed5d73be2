"""Puts the parts of the data bus together."""

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.bus.intake import Intake
from talaia.node.ship.bus.routes import BusRoutes
from talaia.node.ship.settings import ShipSettings
from talaia.wire.home import Home


class DataBus(Capability):
    def __init__(self, core: Core, home: Home, ship: ShipSettings) -> None:
        self._core = core
        self.bus = Bus(ship.mmsi)
        self.intake = Intake(core.database, self.bus)
        self.local_routes = [BusRoutes(core.database, self.intake)]

    async def start(self) -> None:
        self._core.tasks.spawn(self.intake.run(), "storing the ship's messages")
