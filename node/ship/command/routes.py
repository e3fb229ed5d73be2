"""The local API of the bridge. The master is an approver."""

from collections.abc import Callable

from aiohttp import web

from talaia.formats.ship.mayday_alert import LANGUAGES
from talaia.node.ship.command import alarms
from talaia.node.ship.command.components import Components
from talaia.node.ship.command.coordinator import Coordinator
from talaia.node.ship.command.mayday import Maydays
from talaia.node.ship.command.mayday_view import MaydayView
from talaia.node.ship.command.navigation import Navigation
from talaia.node.ship.command.sharing import Sharing
from talaia.node.ship.command.voyage import Voyages
from talaia.node.ship.settings import ShipSettings
from talaia.wire.api import ship_command as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts import AlertLanguage
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.routes import route

_MOST_SHOWN = 50


class BridgeRoutes:
    def __init__(
        self,
        database: Database,
        ship: ShipSettings,
        coordinator: Coordinator,
        components: Components,
        navigation: Navigation,
        maydays: Maydays,
        mayday_view: MaydayView,
    ) -> None:
        self._database = database
        self._ship = ship
        self._coordinator = coordinator
        self._components = components
        self._navigation = navigation
        self._maydays = maydays
        self._mayday_view = mayday_view

    @route("GET", "/api/v1/ship", "viewer")
    async def show_bridge(self, query: AlertLanguage) -> api.Bridge:
        """The ship at a glance: status, position, weather, components, alarms and mayday."""
        return await self._database.read(
            lambda tx: api.Bridge(
                name=self._ship.name,
                mmsi=self._ship.mmsi,
                call_sign=self._ship.call_sign,
                status=self._coordinator.status(tx),
                position=self._navigation.position(tx),
                weather=self._navigation.weather(tx),
                components=self._components.all(tx, _MOST_SHOWN),
                alarms=alarms.listed(tx, _MOST_SHOWN, only_open=True),
                mayday=self._mayday_view.state(tx, _language(query)),
            )
        )

    @route("GET", "/api/v1/ship/attention", "viewer")
    async def show_ship_attention(self) -> api.Attention:
        """What waits for the bridge. It is cheap enough to be asked often."""
        return await self._database.read(
            lambda tx: api.Attention(
                self._maydays.prepared(tx) is not None,
                alarms.count_open(tx),
            )
        )

    @route("GET", "/api/v1/ship/status", "viewer")
    async def show_ship_status(self) -> api.ShipStatus:
        """The evacuation's status."""
        return await self._database.read(self._coordinator.status)

    @route("PUT", "/api/v1/ship/status", "approver")
    async def declare_ship_status(self, caller: Account, body: api.StatusOrder) -> api.ShipStatus:
        """Set the evacuation's status, and tell every component."""
        return await self._database.write(lambda tx: self._coordinator.declare(tx, body, caller))

    @route("GET", "/api/v1/ship/status/changes", "viewer")
    async def list_ship_status_changes(self) -> list[api.ShipStatus]:
        """This voyage's changes of status, oldest first."""
        return await self._database.read(self._coordinator.changes)

    @route("GET", "/api/v1/ship/components", "viewer")
    async def list_ship_components(self, query: api.ComponentQuery) -> api.Components:
        """Each component with its mode, the mode that it should be in, and its health."""
        return await self._database.read(lambda tx: self._components.all(tx, query.limit))

    @route("POST", "/api/v1/ship/components/discover", "operator")
    async def discover_ship_components(self) -> None:
        """Ask every component to say that it is there."""
        await self._database.write(self._coordinator.discover)

    @route("DELETE", "/api/v1/ship/components", "operator")
    async def forget_ship_component(self, query: api.ComponentId) -> None:
        """Stop expecting a component, until it answers again."""
        await self._database.write(lambda tx: self._components.forget(tx, query.id))

    @route("GET", "/api/v1/ship/track", "viewer")
    async def show_ship_track(self, query: api.TrackQuery) -> list[api.Waypoint]:
        """This voyage's track, oldest first, thinned to at most `points`."""
        track = await self._database.read(lambda tx: self._navigation.track(tx, query.points))
        return [api.Waypoint(timestamp(p.at), p.latitude, p.longitude) for p in track]

    @route("GET", "/api/v1/ship/alarms", "viewer")
    async def list_ship_alarms(self, query: api.AlarmQuery) -> list[api.Alarm]:
        """This voyage's alarms: those that are not acknowledged, and then the newest."""
        return await self._database.read(lambda tx: alarms.listed(tx, query.limit))

    @route("POST", "/api/v1/ship/alarms/acknowledge", "operator")
    async def acknowledge_ship_alarms(self, caller: Account, body: api.AlarmNumbers) -> None:
        """Record that the bridge has seen these alarms. One that sounds again is a new one."""
        await self._database.write(lambda tx: alarms.acknowledge(tx, body.numbers, caller))


class MaydayRoutes:
    def __init__(self, database: Database, maydays: Maydays, view: MaydayView) -> None:
        self._database = database
        self._maydays = maydays
        self._view = view

    @route("GET", "/api/v1/ship/mayday", "viewer")
    async def show_mayday(self, query: AlertLanguage) -> api.MaydayState:
        """What a mayday would say and to whom, and who has received the one that was sent."""
        return await self._database.read(lambda tx: self._view.state(tx, _language(query)))

    @route("POST", "/api/v1/ship/mayday", "approver")
    async def send_mayday(self, caller: Account, body: api.MaydayOrder) -> api.MaydayState:
        """Send the mayday and open its workgroup. An empty body will do, and a repeat is safe."""
        return await self._do(lambda tx: self._maydays.send(tx, body, caller))

    @route("PATCH", "/api/v1/ship/mayday", "approver")
    async def update_mayday(self, caller: Account, body: api.MaydayUpdate) -> api.MaydayState:
        """Send an update, with these changes and the latest position and weather."""
        return await self._do(lambda tx: self._maydays.update(tx, body, caller))

    @route("POST", "/api/v1/ship/mayday/cancel", "approver")
    async def cancel_mayday(self, caller: Account, body: api.MaydayEnding) -> api.MaydayState:
        """Tell all who had the mayday that it was a mistake, or that the distress is over."""
        return await self._do(lambda tx: self._maydays.end(tx, body, caller))

    @route("DELETE", "/api/v1/ship/mayday/prepared", "approver")
    async def discard_prepared_mayday(self) -> api.MaydayState:
        """Drop what a component has prepared. Nothing is sent."""
        return await self._do(self._maydays.discard)

    async def _do(self, deed: Callable[[Transaction], list[str] | None]) -> api.MaydayState:
        warnings = await self._database.write(deed) or ()
        return await self._database.read(lambda tx: self._view.state(tx, warnings=warnings))


class ShoreRoutes:
    def __init__(self, database: Database, sharing: Sharing, voyages: Voyages) -> None:
        self._database = database
        self._sharing = sharing
        self._voyages = voyages

    @route("GET", "/api/v1/ship/shared", "viewer")
    async def list_shared_topics(self) -> list[api.SharedTopic]:
        """The topics that are published ashore."""
        return await self._database.read(self._sharing.all)

    @route("PUT", "/api/v1/ship/shared/{topic}", "approver")
    async def share_topic(
        self, caller: Account, topic: str, body: api.ShareOrder
    ) -> api.SharedTopic:
        """Publish a topic's latest messages as a product, whenever they change."""
        return await self._sharing.share(topic, body, caller)

    @route("DELETE", "/api/v1/ship/shared/{topic}", "approver")
    async def unshare_topic(self, topic: str) -> None:
        """Stop publishing a topic, and withdraw its product."""
        await self._database.write(lambda tx: self._sharing.unshare(tx, topic))

    @route("GET", "/api/v1/ship/report", "viewer")
    async def print_voyage_report(self, query: api.ReportQuery) -> web.Response:
        """A voyage's track, changes of status, maydays and alarms, as a PDF."""
        number, pdf = await self._voyages.report(query)
        saved_as = {"Content-Disposition": f'attachment; filename="voyage-{number}.pdf"'}
        return web.Response(body=pdf, content_type="application/pdf", headers=saved_as)


def _language(query: AlertLanguage) -> str:
    wanted = (query.language or "")[:2].lower()
    return next((tag for tag in LANGUAGES if tag[:2] == wanted), "en")
