"""Puts the parts of evacuation guidance together."""

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.command.capability import Command
from talaia.node.ship.settings import ShipSettings
from talaia.wire.home import Home


class Evacuation(Capability):
    def __init__(
        self, core: Core, home: Home, ship: ShipSettings, data: DataBus, command: Command
    ) -> None:
        pass
