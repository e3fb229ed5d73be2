"""The public CAP Atom feed, which needs no token, and the listener that serves nothing else."""

import asyncio
import time
from datetime import UTC, datetime
from html import escape

import sqlalchemy as sa
from aiohttp import web

from talaia.acl.encoding import short_hash
from talaia.formats import cap
from talaia.node.alerts.channels import FEED
from talaia.node.alerts.ledger import document
from talaia.node.alerts.tables import alerts, deliveries
from talaia.node.core import Core
from talaia.node.settings import NodeSettings
from talaia.wire.addresses import Endpoint
from talaia.wire.clock import DAY_S
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, NotFound, Unauthorized
from talaia.wire.listener import Listener
from talaia.wire.metrics import Metrics
from talaia.wire.routes import Access, route

PATH = "/alerts/feed.atom"
MAX_ENTRIES = 500
# So that a reader who was away still learns that the alerts it holds have ended.
FOLLOW_UPS_STAY_S = 7 * DAY_S

_PUBLISHED = (
    sa.select(alerts.c.id, alerts.c.sent_at, deliveries.c.format)
    .join(deliveries, deliveries.c.alert == alerts.c.id)
    .where(deliveries.c.channel == FEED, deliveries.c.state == "delivered")
    .where(alerts.c.scope == "Public")
)
# Stands for the feed's address, which depends on how the reader reached it.
_BASE = "urn:talaia:feed-base"


class PublicFeed:
    def __init__(self, core: Core, settings: NodeSettings) -> None:
        self._core = core
        self._settings = settings
        self._written = ("", b"")

    async def start(self) -> None:
        if not self._settings.alert_feed:
            return
        listener = Listener(_NoAccounts(), [self], Metrics(), self._settings.requests_per_second)
        listening: asyncio.Future[None] = asyncio.Future()

        async def serve() -> None:
            async with listener.serving(Endpoint.parse(self._settings.alert_feed), None):
                listening.set_result(None)
                await asyncio.Event().wait()

        task = self._core.tasks.spawn(serve(), "serving the public feed")
        await asyncio.wait([task, listening], return_when=asyncio.FIRST_COMPLETED)
        if task.done():
            task.result()

    @route("GET", PATH, "open")
    async def public_feed(self, request: web.Request) -> web.Response:
        """This unit's public alerts that are in force, as a CAP Atom feed."""
        try:
            base = self._settings.alert_feed_url.rstrip("/") or str(request.url.origin())
        except ValueError:
            raise BadRequest("The Host header is not a host.") from None
        tag, body = await self._core.database.read(self._write)
        if any(each.value == tag for each in request.if_none_match or ()):
            return web.Response(status=304, headers={"ETag": f'"{tag}"'})
        for before in ('href="', "<id>"):
            body = body.replace(f"{before}{_BASE}/".encode(), f"{before}{escape(base)}/".encode())
        headers = {"ETag": f'"{tag}"', "Access-Control-Allow-Origin": "*"}
        return web.Response(body=body, content_type="application/atom+xml", headers=headers)

    @route("GET", "/alerts/cap/{id}.xml", "open")
    async def public_alert(self, id: str) -> web.Response:
        """An alert that is or was in the public feed, as it was sent."""

        def read(tx: Transaction) -> bytes | None:
            row = tx.row(_PUBLISHED.where(alerts.c.id == id))
            return None if row is None else document(tx, row.id, row.format)

        data = await self._core.database.read(read)
        if data is None:
            raise NotFound("The public feed has no such alert.")
        headers = {"Access-Control-Allow-Origin": "*"}
        return web.Response(body=data, content_type=cap.MEDIA_TYPE, headers=headers)

    def _write(self, tx: Transaction) -> tuple[str, bytes]:
        """Anyone may ask, so the feed is written only when its entries have changed."""
        now = time.time()
        unexpired = alerts.c.expires_at.is_(None) | (alerts.c.expires_at > now)
        in_force = alerts.c.kind.in_(("alert", "update")) & unexpired
        follows = (alerts.c.kind != "alert") & (alerts.c.sent_at > now - FOLLOW_UPS_STAY_S)
        shown = _PUBLISHED.where(alerts.c.ended.is_(None), in_force | follows)
        rows = tx.rows(shown.order_by(alerts.c.sent_at.desc(), alerts.c.id).limit(MAX_ENTRIES))
        tag = short_hash("talaia/alert-feed/v1", *(row.id for row in rows), length=20)
        written = self._written
        if written[0] != tag:
            name = self._settings.display_name or self._core.identity.unit
            items = (
                cap.FeedItem(document(tx, row.id) or b"", f"{_BASE}/alerts/cap/{row.id}.xml")
                for row in rows
            )
            body = cap.write_feed(
                items,
                url=f"{_BASE}{PATH}",
                title=name,
                author=name,
                updated=datetime.fromtimestamp(now, UTC),
                language=self._settings.language or "en",
            )
            written = self._written = (tag, body)
        return written


class _NoAccounts:
    def admit(self, token: str, access: Access) -> tuple[str, object]:
        raise Unauthorized("This listener serves only the public feed.")

    def reply_headers(self) -> dict[str, str]:
        return {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}
