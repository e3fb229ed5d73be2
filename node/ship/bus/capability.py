"""Puts the parts of the data bus together."""

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.ship.settings import ShipSettings
from talaia.wire.home import Home


class DataBus(Capability):
    def __init__(self, core: Core, home: Home, ship: ShipSettings) -> None:
        pass
