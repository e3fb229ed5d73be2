"""The local API for writing, approving and reading alerts."""

from dataclasses import dataclass
from datetime import tzinfo
from urllib.parse import quote

from aiohttp import web

from talaia.node.alerts.approval import Approval
from talaia.node.alerts.channels import Channels
from talaia.node.alerts.drafting import PLAIN_MEDIA_TYPE, Drafting
from talaia.node.alerts.options import options
from talaia.node.alerts.reading import Reading
from talaia.node.alerts.renditions import MEDIA_TYPES, SUFFIXES
from talaia.node.alerts.tracking import Tracking
from talaia.node.products.filenames import safe_name
from talaia.wire.api import alerts as api
from talaia.wire.api.accounts import Account
from talaia.wire.routes import route
from talaia.wire.uploads import read_upload


@dataclass(frozen=True)
class AlertRoutes:
    drafting: Drafting
    approval: Approval
    reading: Reading
    tracking: Tracking
    channels: Channels
    language: str
    zone: tzinfo

    @route("GET", "/api/v1/alerts", "viewer")
    async def list_alerts(self, caller: Account, query: api.AlertQuery) -> list[api.AlertSummary]:
        """List the alerts that the caller may see, newest first."""
        return await self.reading.all(caller, query)

    @route("POST", "/api/v1/alerts", "operator")
    async def draft_alert(self, caller: Account, body: api.NewAlert) -> api.Alert:
        """Begin an alert."""
        return await self.reading.show(caller, await self.drafting.create(caller, body))

    @route("POST", "/api/v1/alerts/import", "operator", takes_file=True)
    async def import_alerts(
        self, caller: Account, request: web.Request, query: api.ImportQuery
    ) -> list[api.AlertSummary]:
        """Keep the alerts in a file: CAP 1.0 to 1.2, bare or wrapped, or Talaia's JSON."""
        data = await read_upload(request, api.MAX_ALERT_BYTES)
        return await self.reading.import_file(caller, data, field=query.field)

    @route("POST", "/api/v1/alerts/cancel", "operator")
    async def cancel_alerts(self, caller: Account, body: api.Cancellation) -> api.Alert:
        """Dispatch one cancellation or all-clear for these alerts, subject to approval."""
        return await self.reading.show(caller, await self.approval.cancel(caller, body))

    @route("GET", "/api/v1/alerts/{id}", "viewer")
    async def show_alert(self, caller: Account, id: str, query: api.AlertLanguage) -> api.Alert:
        """One alert in one language. An unsent one comes with what it lacks and whom it reaches."""
        return await self.reading.review(caller, id, query.language)

    @route("PATCH", "/api/v1/alerts/{id}", "operator")
    async def edit_alert(self, caller: Account, id: str, body: api.AlertEdit) -> api.Alert:
        """Change an unsent alert. One that was waiting for approval becomes a draft again."""
        return await self.reading.review(caller, await self.drafting.edit(caller, id, body))

    @route("DELETE", "/api/v1/alerts/{id}", "operator")
    async def discard_alert(self, caller: Account, id: str) -> None:
        """Throw an unsent alert away."""
        await self.drafting.discard(caller, id)

    @route("POST", "/api/v1/alerts/{id}/files", "operator", takes_file=True)
    async def attach_to_alert(
        self, caller: Account, id: str, request: web.Request, query: api.AlertUpload
    ) -> api.Alert:
        """Embed a file, in place of any of the same name."""
        data = await read_upload(request, api.MAX_ATTACHED_BYTES)
        return await self.reading.review(
            caller, await self.drafting.attach(caller, id, query, data)
        )

    @route("GET", "/api/v1/alerts/{id}/files/{number}", "viewer")
    async def alert_file(self, caller: Account, id: str, number: str) -> web.Response:
        """An embedded file."""
        file, data = await self.reading.file(caller, id, number)
        return download(data, file.mime_type, file.resource_desc)

    @route("GET", "/api/v1/alerts/{id}/document", "viewer")
    async def alert_document(
        self, caller: Account, id: str, query: api.DocumentQuery
    ) -> web.Response:
        """The alert as CAP, signed CAP, JSON or a compact frame."""
        data = await self.reading.document(caller, id, query.format)
        return download(data, MEDIA_TYPES[query.format], f"{id}.{SUFFIXES[query.format]}")

    @route("POST", "/api/v1/alerts/{id}/dispatch", "operator")
    async def dispatch_alert(self, caller: Account, id: str, body: api.Confirmation) -> api.Alert:
        """Send an alert, or submit it for approval if the caller cannot confirm it."""
        id = await self.approval.dispatch(caller, id, body.revision)
        return await self.reading.show(caller, id)

    @route("POST", "/api/v1/alerts/{id}/approve", "approver")
    async def approve_alert(self, caller: Account, id: str, body: api.Confirmation) -> api.Alert:
        """Send an alert that is waiting for approval."""
        id = await self.approval.approve(caller, id, body.revision)
        return await self.reading.show(caller, id)

    @route("POST", "/api/v1/alerts/{id}/reject", "operator")
    async def reject_alert(self, caller: Account, id: str, body: api.Rejection) -> api.Alert:
        """Make an alert that is waiting for approval a draft again."""
        return await self.reading.show(caller, await self.approval.reject(caller, id, body.reason))

    @route("POST", "/api/v1/alerts/{id}/update", "operator")
    async def update_alert(self, caller: Account, id: str, body: api.AlertEdit) -> api.Alert:
        """Begin the draft of an update to a sent alert, with these changes."""
        return await self.reading.show(caller, await self.drafting.update(caller, id, body))

    @route("POST", "/api/v1/alerts/{id}/resend", "operator")
    async def resend_alert(
        self, caller: Account, id: str, body: api.Resending
    ) -> list[api.AlertDelivery]:
        """Send the same bytes again."""
        id = await self.approval.resend(caller, id, body.channels)
        return await self.tracking.deliveries(caller, id)

    @route("GET", "/api/v1/alerts/{id}/deliveries", "operator")
    async def alert_deliveries(self, caller: Account, id: str) -> list[api.AlertDelivery]:
        """Who has received, opened and acknowledged one of this unit's alerts."""
        return await self.tracking.deliveries(caller, id)

    @route("POST", "/api/v1/alerts/{id}/open", "viewer")
    async def open_alert(self, caller: Account, id: str, query: api.AlertLanguage) -> api.Alert:
        """Show a sent alert, and let its sender know that the caller has opened it."""
        id = await self.reading.mark(caller, id, "opened")
        return await self.reading.show(caller, id, query.language)

    @route("POST", "/api/v1/alerts/{id}/acknowledge", "responder")
    async def acknowledge_alert(self, caller: Account, id: str) -> api.Alert:
        """Let an alert's sender know that the caller has taken note of it."""
        return await self.reading.show(caller, await self.reading.mark(caller, id, "acknowledged"))

    @route("GET", "/api/v1/alert-options", "operator")
    async def alert_options(self, query: api.AlertLanguage) -> api.AlertOptions:
        """The events, coded values, languages and channels that an alert can have."""
        channels = [channel.name for channel in await self.channels.all()]
        return options(query.language or self.language, channels, self.zone)

    @route("GET", "/api/v1/alert-policy", "viewer")
    async def show_alert_policy(self) -> api.AlertPolicy:
        """Whether alerts need a second person, and their default web page."""
        return await self.approval.policy()

    @route("PUT", "/api/v1/alert-policy", "admin")
    async def set_alert_policy(self, body: api.AlertPolicy) -> api.AlertPolicy:
        """Replace the policy for this unit's alerts."""
        await self.approval.set_policy(body)
        return body


def download(data: bytes, media_type: str, name: str) -> web.Response:
    """Somebody else may have made it, so a browser must never run it as one of our pages."""
    is_plain = PLAIN_MEDIA_TYPE.fullmatch(media_type)
    filename = quote(safe_name(name, "file"), safe="")
    headers = {
        "Content-Type": media_type if is_plain else "application/octet-stream",
        "Content-Disposition": f"attachment; filename*=UTF-8''{filename}",
        "Content-Security-Policy": "sandbox; default-src 'none'",
    }
    return web.Response(body=data, headers=headers)
