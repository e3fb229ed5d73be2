"""Puts the parts of the context broker together."""

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.settings import ShipSettings
from talaia.wire.home import Home


class ContextBroker(Capability):
    def __init__(self, core: Core, home: Home, ship: ShipSettings, data: DataBus) -> None:
        pass
