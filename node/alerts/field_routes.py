"""The field feed as a list and as a live stream."""

import time

import msgspec
from aiohttp import web

from talaia.node.alerts.field import Field
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts_field import FieldItem, FieldQuery, StreamQuery
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadCursor
from talaia.wire.routes import route
from talaia.wire.tables import accounts
from talaia.wire.tasks import wait_for_any

_HEARTBEAT_S = 15
# A token is checked only when a stream opens, so each stream ends and has to be opened again.
_STREAM_LIFE_S = 600
_BATCH_ITEMS = 100


class FieldRoutes:
    def __init__(self, database: Database, field: Field) -> None:
        self._database = database
        self._field = field

    @route("GET", "/api/v1/field", "viewer")
    async def list_field_items(self, caller: Account, query: FieldQuery) -> list[FieldItem]:
        """The alerts and situation reports for the caller's roles, newest first."""
        return await self._database.read(
            lambda tx: self._field.newest(tx, caller, query.limit, query.before)
        )

    @route("POST", "/api/v1/field/{kind}/{id}/open", "viewer")
    async def open_field_item(self, caller: Account, kind: str, id: str) -> FieldItem:
        """Record that the caller has opened an item. Its sender is told."""
        return await self._database.write(
            lambda tx: self._field.mark(tx, kind, id, caller, "opened")
        )

    @route("POST", "/api/v1/field/{kind}/{id}/acknowledge", "responder")
    async def acknowledge_field_item(self, caller: Account, kind: str, id: str) -> FieldItem:
        """Acknowledge an item. Its sender is told."""
        return await self._database.write(
            lambda tx: self._field.mark(tx, kind, id, caller, "acknowledged")
        )

    @route("GET", "/api/v1/field/stream", "viewer")
    async def stream_field_items(
        self, caller: Account, query: StreamQuery, request: web.Request
    ) -> web.StreamResponse:
        """The items after a cursor, and then each new one, as Server-Sent Events.

        An event is named by the item's kind, and its ID is the cursor to resume from. The stream
        ends after ten minutes, or when the account changes.
        """
        cursor = _resumed_from(request) or query.after
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        rights = await self._database.read(lambda tx: _rights(tx, caller))

        def news(tx: Transaction) -> list[FieldItem] | None:
            if _rights(tx, caller) != rights:
                return None
            return self._field.since(tx, caller, cursor, _BATCH_ITEMS)

        await response.prepare(request)
        await response.write(b"retry: 1000\n\n")
        ends_at = time.monotonic() + _STREAM_LIFE_S
        while time.monotonic() < ends_at:
            changed = self._field.changed.watch()
            items = await self._database.read(news)
            if items is None:
                break
            if items:
                await response.write(b"".join(map(_event, items)))
                cursor = items[-1].cursor
            elif not await wait_for_any(changed, timeout_s=_HEARTBEAT_S):
                await response.write(b":\n\n")
        return response


def _rights(tx: Transaction, account: Account) -> object:
    row = tx.get(accounts, name=account.name)
    return None if row is None else tuple(row)


def _resumed_from(request: web.Request) -> int | None:
    given = request.headers.get("Last-Event-ID", "").strip()
    if given and not (given.isascii() and given.isdigit() and len(given) < 19):
        raise BadCursor("Last-Event-ID is not an ID that this stream gave.")
    return int(given) if given else None


def _event(item: FieldItem) -> bytes:
    data = msgspec.json.encode(item)
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (item.cursor, item.kind.encode(), data)
