"""Puts the parts of the situation reports capability together."""

from talaia.node.alerts.capability import Alerts
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.workgroups.capability import Workgroups


class SitReps(Capability):
    def __init__(
        self, core: Core, language: str, areas: Areas, alerts: Alerts, workgroups: Workgroups
    ) -> None:
        self._core = core
