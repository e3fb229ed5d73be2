"""The capabilities that only a ship's node has."""

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.evacuation.capability import Evacuation
from talaia.node.products.capability import Products
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.command.capability import Command
from talaia.node.ship.ngsi.capability import ContextBroker
from talaia.node.ship.settings import ShipSettings
from talaia.node.workgroups.capability import Workgroups
from talaia.wire.home import Home


def ship_capabilities(
    core: Core,
    home: Home,
    ship: ShipSettings,
    products: Products,
    alerts: Alerts,
    workgroups: Workgroups,
    areas: Areas,
) -> list[Capability]:
    data = DataBus(core, home, ship)
    command = Command(core, ship, data, products, alerts, workgroups, areas)
    # The bus starts last, so that no message arrives before those who listen are ready for it.
    return [
        ContextBroker(core, home, ship, data),
        command,
        Evacuation(core, home, ship, data, command),
        data,
    ]
