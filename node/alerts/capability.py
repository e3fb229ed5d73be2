"""Puts the parts of the alerts capability together."""

from talaia.node.alerts.field import Field
from talaia.node.alerts.field_routes import FieldRoutes
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.settings import NodeSettings
from talaia.wire.home import Home


class Alerts(Capability):
    def __init__(self, core: Core, home: Home, settings: NodeSettings, areas: Areas) -> None:
        self._core = core
        self.field = Field()
        self.local_routes = [FieldRoutes(core.database, self.field)]
