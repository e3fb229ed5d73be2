"""Puts the parts of triage together.

`rulebook`, `inference`, `questions` and `assessing` are plain functions of rules and answers, and
need no node. `records` stores cases, which `casework` and `maydays` change.
"""

from talaia.node.alerts.capability import Alerts
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.sitreps.capability import SitReps
from talaia.node.triage.maydays import Maydays
from talaia.node.triage.records import Records
from talaia.node.triage.routes import CaseRoutes
from talaia.node.triage.rule_routes import RuleRoutes
from talaia.node.triage.sharing import Sharing


class Triage(Capability):
    def __init__(
        self, core: Core, language: str, products: Products, alerts: Alerts, sitreps: SitReps
    ) -> None:
        records = Records(core.identity.unit)
        alerts.when_received.append(Maydays(records, language).on_alert)
        self._sharing = Sharing(core, records, products, language)
        self.local_routes = [
            CaseRoutes(core, records, self._sharing, sitreps.operations, language),
            RuleRoutes(core, language),
        ]

    async def start(self) -> None:
        self._sharing.start()
