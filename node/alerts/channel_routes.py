"""The local API for channels, their subscribers, and polled feeds."""

from talaia.node.alerts.channels import Channels
from talaia.node.alerts.polling import Polling
from talaia.wire.api import alerts_channels as api
from talaia.wire.routes import route


class ChannelRoutes:
    def __init__(self, channels: Channels, polling: Polling) -> None:
        self._channels = channels
        self._polling = polling

    @route("GET", "/api/v1/alert-channels", "operator")
    async def list_alert_channels(self) -> list[api.Channel]:
        """List the channels with their counts. Passwords are never shown."""
        return await self._channels.all()

    @route("PUT", "/api/v1/alert-channels/{name}", "admin")
    async def set_alert_channel(self, name: str, body: api.ChannelSettings) -> api.Channel:
        """Add an access point, a broker or a mail server, or replace its settings."""
        return await self._channels.save(name, body)

    @route("DELETE", "/api/v1/alert-channels/{name}", "admin")
    async def remove_alert_channel(self, name: str) -> None:
        """Remove a channel, with its subscribers and its queue."""
        await self._channels.remove(name)

    @route("GET", "/api/v1/alert-channels/{name}/subscribers", "operator")
    async def list_alert_subscribers(self, name: str) -> list[api.Subscriber]:
        """List the subscribers of an e-mail channel."""
        return await self._channels.subscribers(name)

    @route("PUT", "/api/v1/alert-channels/{name}/subscribers", "admin")
    async def set_alert_subscriber(self, name: str, body: api.Subscriber) -> None:
        """Add a subscriber, or change a name or language."""
        await self._channels.subscribe(name, body)

    @route("DELETE", "/api/v1/alert-channels/{name}/subscribers", "admin")
    async def remove_alert_subscriber(self, name: str, query: api.SubscriberQuery) -> None:
        """Remove a subscriber, who gets nothing more."""
        await self._channels.unsubscribe(name, query.email)

    @route("GET", "/api/v1/alert-feeds", "operator")
    async def list_alert_feeds(self) -> list[api.Feed]:
        """List the feeds that this node polls."""
        return await self._polling.all()

    @route("PUT", "/api/v1/alert-feeds/{name}", "admin")
    async def set_alert_feed(self, name: str, body: api.FeedSettings) -> api.Feed:
        """Poll a feed of CAP alerts, or replace its settings."""
        return await self._polling.save(name, body)

    @route("DELETE", "/api/v1/alert-feeds/{name}", "admin")
    async def remove_alert_feed(self, name: str) -> None:
        """Stop polling a feed. Its alerts stay."""
        await self._polling.remove(name)

    @route("POST", "/api/v1/alert-feeds/{name}/poll", "operator")
    async def poll_alert_feed(self, name: str) -> api.Feed:
        """Poll a feed now."""
        return await self._polling.poll(name)
