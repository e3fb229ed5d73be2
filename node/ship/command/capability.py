"""Puts together the coordinator and the ship's link to the shore."""

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.settings import ShipSettings
from talaia.node.workgroups.capability import Workgroups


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
        pass
