"""The node client's methods for alerts and the field feed."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any

import aiohttp
import msgspec

from talaia.client.base import Client, listed, segment
from talaia.wire.api import alerts as api
from talaia.wire.api.alerts_channels import (
    Channel,
    ChannelSettings,
    Feed,
    FeedSettings,
    Subscriber,
)
from talaia.wire.api.alerts_field import FieldItem, FieldKind


class AlertMethods(Client):
    async def alerts(
        self,
        *,
        state: Sequence[str] = (),
        origin: Sequence[str] = (),
        incident: str | None = None,
        language: str | None = None,
    ) -> list[api.AlertSummary]:
        """Newest first."""
        query = {"state": listed(state), "origin": listed(origin), "incident": incident}
        return await self._call("GET", "alerts", list[api.AlertSummary], language=language, **query)

    async def alert(self, id: str, language: str | None = None) -> api.Alert:
        return await self._call("GET", _path(id), api.Alert, language=language)

    async def draft_alert(self, items: Mapping[str, Any], incident: str | None = None) -> api.Alert:
        """`items` are named as in /IG/set, like `{"event": "Flood", "to": ["country=FR"]}`."""
        return await self._call("POST", "alerts", api.Alert, api.NewAlert(dict(items), incident))

    async def edit_alert(
        self,
        id: str,
        items: Mapping[str, Any] | None = None,
        *,
        reset: bool = False,
        remove_languages: Sequence[str] = (),
        remove_resources: Sequence[str] = (),
    ) -> api.Alert:
        removals = listed(remove_languages), listed(remove_resources)
        edit = api.AlertEdit(reset, *removals, dict(items or {}))
        return await self._call("PATCH", _path(id), api.Alert, edit)

    async def attach_to_alert(
        self, id: str, name: str, content: bytes, media_type: str | None = None
    ) -> api.Alert:
        query, data = {"name": name, "media_type": media_type}, aiohttp.BytesPayload(content)
        async with self._open("POST", _path(id, "files"), query, data=data) as response:
            return await self._decode(response, api.Alert)

    async def discard_alert(self, id: str) -> None:
        await self._call("DELETE", _path(id), dict)

    async def dispatch_alert(self, id: str, revision: int | None = None) -> api.Alert:
        """The answer's `state` is `pending` if it still needs an approver."""
        return await self._call(
            "POST", _path(id, "dispatch"), api.Alert, api.Confirmation(revision)
        )

    async def approve_alert(self, id: str, revision: int | None = None) -> api.Alert:
        return await self._call("POST", _path(id, "approve"), api.Alert, api.Confirmation(revision))

    async def reject_alert(self, id: str, reason: str = "") -> api.Alert:
        return await self._call("POST", _path(id, "reject"), api.Alert, api.Rejection(reason))

    async def update_alert(self, id: str, items: Mapping[str, Any]) -> api.Alert:
        """Gives a new draft, which is still to be dispatched."""
        edit = api.AlertEdit(items=dict(items))
        return await self._call("POST", _path(id, "update"), api.Alert, edit)

    async def cancel_alerts(self, ids: Sequence[str], *, all_clear: bool = False) -> api.Alert:
        """Gives the cancellation, sent or waiting for approval."""
        asked = api.Cancellation(listed(ids), all_clear)
        return await self._call("POST", "alerts/cancel", api.Alert, asked)

    async def resend_alert(self, id: str, channels: Sequence[str] = ()) -> list[api.AlertDelivery]:
        asked = api.Resending(listed(channels))
        return await self._call("POST", _path(id, "resend"), list[api.AlertDelivery], asked)

    async def alert_deliveries(self, id: str) -> list[api.AlertDelivery]:
        return await self._call("GET", _path(id, "deliveries"), list[api.AlertDelivery])

    async def open_alert(self, id: str, language: str | None = None) -> api.Alert:
        return await self._call("POST", _path(id, "open"), api.Alert, language=language)

    async def acknowledge_alert(self, id: str) -> api.Alert:
        return await self._call("POST", _path(id, "acknowledge"), api.Alert)

    async def alert_document(self, id: str, format: api.Format = "cap") -> bytes:
        async with self._open("GET", _path(id, "document"), {"format": format}) as response:
            return await response.read()

    async def alert_file(self, id: str, number: int) -> bytes:
        async with self._open("GET", _path(id, f"files/{number}"), {}) as response:
            return await response.read()

    async def import_alerts(self, content: bytes, *, field: bool = False) -> list[api.AlertSummary]:
        data = aiohttp.BytesPayload(content)
        async with self._open("POST", "alerts/import", {"field": field}, data=data) as response:
            return await self._decode(response, list[api.AlertSummary])

    async def alert_options(self, language: str | None = None) -> api.AlertOptions:
        return await self._call("GET", "alert-options", api.AlertOptions, language=language)

    async def alert_policy(self) -> api.AlertPolicy:
        return await self._call("GET", "alert-policy", api.AlertPolicy)

    async def set_alert_policy(self, policy: api.AlertPolicy) -> api.AlertPolicy:
        return await self._call("PUT", "alert-policy", api.AlertPolicy, policy)

    async def alert_channels(self) -> list[Channel]:
        return await self._call("GET", "alert-channels", list[Channel])

    async def set_alert_channel(self, name: str, url: str, **settings: Any) -> Channel:
        """`settings` are those of `ChannelSettings`."""
        body = ChannelSettings(url=url, **settings)
        return await self._call("PUT", f"alert-channels/{segment(name)}", Channel, body)

    async def remove_alert_channel(self, name: str) -> None:
        await self._call("DELETE", f"alert-channels/{segment(name)}", dict)

    async def alert_subscribers(self, channel: str) -> list[Subscriber]:
        return await self._call("GET", _subscribers(channel), list[Subscriber])

    async def add_alert_subscriber(
        self, channel: str, email: str, name: str = "", language: str | None = None
    ) -> None:
        await self._call("PUT", _subscribers(channel), dict, Subscriber(email, name, language))

    async def remove_alert_subscriber(self, channel: str, email: str) -> None:
        await self._call("DELETE", _subscribers(channel), dict, email=email)

    async def alert_feeds(self) -> list[Feed]:
        return await self._call("GET", "alert-feeds", list[Feed])

    async def set_alert_feed(self, name: str, url: str, **settings: Any) -> Feed:
        """`settings` are those of `FeedSettings`."""
        body = FeedSettings(url=url, **settings)
        return await self._call("PUT", f"alert-feeds/{segment(name)}", Feed, body)

    async def remove_alert_feed(self, name: str) -> None:
        await self._call("DELETE", f"alert-feeds/{segment(name)}", dict)

    async def poll_alert_feed(self, name: str) -> Feed:
        return await self._call("POST", f"alert-feeds/{segment(name)}/poll", Feed)

    async def field_items(self, limit: int = 100, before: int | None = None) -> list[FieldItem]:
        """Newest first."""
        return await self._call("GET", "field", list[FieldItem], limit=limit, before=before)

    async def open_field_item(self, kind: FieldKind, id: str) -> FieldItem:
        return await self._call("POST", f"field/{kind}/{segment(id)}/open", FieldItem)

    async def acknowledge_field_item(self, kind: FieldKind, id: str) -> FieldItem:
        return await self._call("POST", f"field/{kind}/{segment(id)}/acknowledge", FieldItem)

    async def follow_field(self, after: int = 0) -> AsyncIterator[FieldItem]:
        """Items after a cursor as they come, until the node ends the stream. Then call it again."""
        async with self._open("GET", "field/stream", {"after": after}) as response:
            unfinished = b""
            async for block in response.content.iter_any():
                *lines, unfinished = (unfinished + block).split(b"\n")
                for line in lines:
                    if line.startswith(b"data: "):
                        yield msgspec.json.decode(line.removeprefix(b"data: "), type=FieldItem)


def _path(id: str, *rest: str) -> str:
    return "/".join(["alerts", segment(id), *rest])


def _subscribers(channel: str) -> str:
    return f"alert-channels/{segment(channel)}/subscribers"
