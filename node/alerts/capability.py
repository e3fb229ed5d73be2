"""Puts the parts of the alerts capability together.

The operations are in `drafting`, `approval`, `reading`, `tracking`, `channels` and `polling`.
`changed` fires whenever any alert or delivery changes.
"""

from talaia.node.alerts.approval import Approval
from talaia.node.alerts.channel_routes import ChannelRoutes
from talaia.node.alerts.channels import Channels
from talaia.node.alerts.drafting import Drafting
from talaia.node.alerts.exchange import Exchange
from talaia.node.alerts.field import Field
from talaia.node.alerts.field_routes import FieldRoutes
from talaia.node.alerts.forwarding import Forwarding
from talaia.node.alerts.gateway import GatewayRoutes
from talaia.node.alerts.ledger import Ledger
from talaia.node.alerts.planning import Planner
from talaia.node.alerts.polling import Polling
from talaia.node.alerts.public_feed import PublicFeed
from talaia.node.alerts.reading import Reading
from talaia.node.alerts.renditions import Renderer
from talaia.node.alerts.returning import Returning
from talaia.node.alerts.routes import AlertRoutes
from talaia.node.alerts.tracking import Tracking
from talaia.node.areas.capability import Areas
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.settings import NodeSettings
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Transaction
from talaia.wire.home import Home


class Alerts(Capability):
    def __init__(self, core: Core, home: Home, settings: NodeSettings, areas: Areas) -> None:
        database, language, zone = core.database, settings.language or "en", settings.zone()
        certificate = settings.alert_certificate
        renderer = Renderer(home.folder / certificate if certificate else None)
        self.field = Field()
        ledger, planner = Ledger(self.field, language), Planner(core, renderer, language, zone)
        self.changed = ledger.changed
        self.when_received = ledger.when_received
        self.channels = Channels(database, signs=renderer.signs)
        self._forwarding = Forwarding(core, ledger, self.channels, language)
        self._public_feed = PublicFeed(core, settings)
        exchange = Exchange(core, ledger, self.field)
        self.returning = Returning(core, ledger, self.field)
        self.drafting = Drafting(core, ledger, planner, areas.gazetteer)
        self.approval = Approval(
            database, ledger, planner, self.drafting, exchange, self._forwarding
        )
        self.reading = Reading(database, ledger, planner, renderer, self.field, language)
        self.tracking = Tracking(database, self.field)
        self.polling = Polling(core, ledger)
        operations = (self.drafting, self.approval, self.reading)
        self.local_routes = [
            AlertRoutes(*operations, self.tracking, self.channels, language, zone),
            GatewayRoutes(database, *operations, zone),
            ChannelRoutes(self.channels, self.polling),
            FieldRoutes(database, self.field),
            self._public_feed,
        ]

    async def start(self) -> None:
        await self._public_feed.start()
        self._forwarding.start()
        self.polling.start()

    async def waiting(self) -> list[Waiting]:
        return [
            *await self.approval.waiting(),
            *await self._forwarding.waiting(),
            *await self.polling.waiting(),
        ]

    def at_restore(self, tx: Transaction) -> None:
        self.drafting.renew_identifiers(tx)

    def when_back_after_restore(self, tx: Transaction) -> None:
        # A home that was put back by hand is noticed only now.
        self.drafting.renew_identifiers(tx)
        self.returning.recall(tx)
