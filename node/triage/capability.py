"""Puts the parts of triage together."""

from talaia.node.alerts.capability import Alerts
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.sitreps.capability import SitReps
from talaia.node.workgroups.capability import Workgroups
from talaia.wire.home import Home


class Triage(Capability):
    def __init__(
        self,
        core: Core,
        home: Home,
        products: Products,
        alerts: Alerts,
        workgroups: Workgroups,
        sitreps: SitReps,
    ) -> None:
        pass
