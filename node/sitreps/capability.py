"""Puts the parts of the situation reports capability together."""

from datetime import UTC, tzinfo

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.sitreps.archive import Archive
from talaia.node.sitreps.exchange import Exchange
from talaia.node.sitreps.gateway import GatewayRoutes
from talaia.node.sitreps.operations import Operations
from talaia.node.sitreps.printing import Printing
from talaia.node.sitreps.routes import SitRepRoutes
from talaia.node.workgroups.capability import Workgroups


class SitReps(Capability):
    def __init__(
        self,
        core: Core,
        language: str,
        areas: Areas,
        alerts: Alerts,
        workgroups: Workgroups,
        zone: tzinfo = UTC,
    ) -> None:
        archive = Archive(core.identity.unit, alerts.field)
        exchange = Exchange(core, language, archive, alerts.field)
        gazetteer, groups = areas.gazetteer, workgroups.operations
        self.operations = Operations(core, language, archive, exchange, gazetteer, groups)
        self.printing = Printing(core, language, gazetteer, groups)
        self.local_routes = [
            SitRepRoutes(self.operations, self.printing),
            GatewayRoutes(core, self.operations, zone),
        ]
