"""The /IG API: the same operations as /api/v1, for clients of the information gateway.

It names an alert by its incident and message, and knows only 400 and 404 for what cannot be done.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from urllib.parse import unquote

import sqlalchemy as sa
from aiohttp import BodyPartReader, web

from talaia.formats import cap
from talaia.node.alerts.approval import Approval
from talaia.node.alerts.drafting import Drafting
from talaia.node.alerts.ledger import may_see
from talaia.node.alerts.reading import Reading
from talaia.node.alerts.routes import download
from talaia.node.alerts.tables import alerts
from talaia.wire.api import alerts as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.alerts_gateway import (
    GatewayAck,
    GatewayCancelled,
    GatewayCommand,
    GatewayEntry,
    GatewayIds,
    GatewayList,
    GatewayMessage,
)
from talaia.wire.database import Database
from talaia.wire.errors import BadRequest, Conflict, NotFound, TooLarge
from talaia.wire.routes import json_response, route
from talaia.wire.uploads import refuse_announced

_FILTERS: dict[str, Callable[[api.AlertSummary], bool]] = {
    "all": lambda alert: True,
    "sent": lambda alert: alert.sent is not None,
    "stored": lambda alert: alert.sent is None,
    "cancelled": lambda alert: alert.state == "cancelled" and alert.kind != "cancellation",
    "notCancelled": lambda alert: alert.state != "cancelled" or alert.kind == "cancellation",
}
_MAX_FORM_PARTS = 20
_FORM_OVERHEAD_BYTES = 2**20


@dataclass(frozen=True)
class GatewayRoutes:
    database: Database
    drafting: Drafting
    approval: Approval
    reading: Reading
    zone: tzinfo

    @route("POST", "/IG/new", "operator")
    async def gateway_new(self, caller: Account, body: GatewayCommand) -> GatewayIds:
        """Begin a message, in a new incident unless `incidentId` is given."""
        incident = None if body.incident_id in (None, "") else _name(body.incident_id, "incidentId")
        id = await self.drafting.begin(caller, api.AlertEdit(), incident)
        alert = await self.reading.show(caller, id)
        return GatewayIds(alert.incident, alert.message)

    @route("POST", "/IG/set", "operator")
    async def gateway_set(self, caller: Account, body: GatewayCommand) -> GatewayMessage:
        """Set one item. A pair of IDs that is not yet known begins a message."""
        edit = api.AlertEdit(items={body.selected_item or "": body.item_value})
        with _conflicts_as_bad_requests():
            id = await self.drafting.begin(caller, edit, *_names(body))
        return _message(await self.reading.review(caller, id, _language(body.language)))

    @route("POST", "/IG/addFile/{lang}/{id}", "operator", takes_file=True)
    async def gateway_add_file(
        self, caller: Account, lang: str, id: str, request: web.Request
    ) -> GatewayAck:
        """Attach the first file of a multipart form."""
        id = await self._find(caller, id)
        file, data = await _uploaded(request)
        with _conflicts_as_bad_requests():
            await self.drafting.attach(caller, id, file, data)
        return GatewayAck("added file")

    @route("POST", "/IG/dispatch", "operator")
    async def gateway_dispatch(self, caller: Account, body: GatewayCommand) -> GatewayMessage:
        """Send a message. An operator's stays `pending` until an approver dispatches it too."""
        id = await self._find(caller, ":".join(_names(body)))
        with _conflicts_as_bad_requests():
            await self.approval.dispatch(caller, id)
        return _message(await self.reading.show(caller, id, _language(body.language)))

    @route("POST", "/IG/reset", "operator")
    async def gateway_reset(self, caller: Account, body: GatewayCommand) -> web.Response:
        """`selectedItem` is reset, removeLanguage, removeResource or cancelmessageID."""
        item = (body.selected_item or "").lower()
        with _conflicts_as_bad_requests():
            if item == "cancelmessageid":
                return json_response(await self._cancel(caller, body))
            value = body.item_value if isinstance(body.item_value, str) else ""
            edits = {
                "reset": api.AlertEdit(reset=True),
                "removelanguage": api.AlertEdit(remove_languages=[value]),
                "removeresource": api.AlertEdit(remove_resources=[value]),
            }
            if item not in edits:
                raise BadRequest(
                    "selectedItem must be reset, removeLanguage, removeResource or cancelmessageID."
                )
            id = await self._find(caller, ":".join(_names(body)))
            await self.drafting.edit(caller, id, edits[item])
        if item != "reset":
            return json_response(GatewayAck(f"removed {value}"))
        return json_response(
            _message(await self.reading.review(caller, id, _language(body.language)))
        )

    @route("GET", "/IG/checkMessage/{lang}/{id}", "viewer")
    async def gateway_check(self, caller: Account, lang: str, id: str) -> GatewayMessage:
        """A message's text, the items that it lacks, and whether it holds free text."""
        return _message(
            await self.reading.review(caller, await self._find(caller, id), _language(lang))
        )

    @route("GET", "/IG/getCap/{lang}/{id}", "viewer")
    async def gateway_cap(self, caller: Account, lang: str, id: str) -> web.Response:
        """A message as CAP, with all its languages."""
        alert = await self.reading.review(caller, await self._find(caller, id))
        data = await self.reading.document(caller, alert.id)
        return download(data, cap.MEDIA_TYPE, f"{alert.identifier}.xml")

    @route("GET", "/IG/filter/{which}/{lang}/{incident}", "viewer")
    async def gateway_filter(
        self, caller: Account, which: str, lang: str, incident: str
    ) -> GatewayList:
        """An incident's messages, oldest first: all, sent, stored, cancelled or notCancelled."""
        if which not in _FILTERS:
            raise BadRequest(f"{which!r} is not one of {', '.join(_FILTERS)}.")
        found = await self.reading.all(caller, api.AlertQuery(_language(lang), incident=incident))
        if not found:
            raise NotFound(f"There is no incident {incident!r}.")
        return GatewayList(
            incident, [self._entry(a) for a in reversed(found) if _FILTERS[which](a)]
        )

    async def _find(self, account: Account, pair: str) -> str:
        """Our own message of that name, or else one that has been received."""
        # Either ID may hold a colon itself.
        incidents = [pair[:at] for at, character in enumerate(pair[:402]) if character == ":"]
        if not incidents:
            raise BadRequest("Name the message as incidentId:messageId.")
        named = sa.select(alerts).where(
            alerts.c.incident.in_(incidents), alerts.c.incident + ":" + alerts.c.message == pair
        )
        ordered = named.order_by(alerts.c.origin != "own", alerts.c.number)
        for row in await self.database.read(lambda tx: tx.rows(ordered)):
            if may_see(account, row):
                return str(row.id)
        raise NotFound(f"There is no message {pair!r}.")

    async def _cancel(self, account: Account, body: GatewayCommand) -> GatewayCancelled:
        incident, given = _name(body.incident_id, "incidentId"), body.item_value
        listed = given.split(",") if isinstance(given, str) else given
        messages = [
            _name(each, "Each message ID in itemValue")
            for each in (listed if isinstance(listed, list) else [listed])
        ]
        if not 0 < len(messages) <= 100:
            raise BadRequest("List between 1 and 100 message IDs in itemValue.")
        ids = [await self._find(account, f"{incident}:{message}") for message in messages]
        id = await self.approval.cancel(account, api.Cancellation(ids))
        alert = await self.reading.show(account, id)
        pending = alert.state == "pending"
        lead = "awaiting approval to cancel" if pending else "cancelled"
        ack = f"{lead} {', '.join(messages)}"
        return GatewayCancelled(ack, message_id=alert.message, pending=pending)

    def _entry(self, alert: api.AlertSummary) -> GatewayEntry:
        stored = datetime.fromisoformat(alert.stored).astimezone(self.zone)
        moment = datetime.fromisoformat(alert.sent) if alert.sent else stored
        return GatewayEntry(
            message_id=alert.message,
            date=moment.date().isoformat(),
            time=moment.isoformat(timespec="seconds").partition("T")[2],
            status="stored" if alert.sent is None else "sent",
            headline=alert.headline,
            state=alert.state,
        )


@contextlib.contextmanager
def _conflicts_as_bad_requests() -> Iterator[None]:
    try:
        yield
    except Conflict as error:
        raise BadRequest(str(error)) from error


def _name(value: object, what: str) -> str:
    text = str(value).strip() if isinstance(value, str | int) else ""
    if text.lower() in ("", "null") or len(text) > 200 or not text.isprintable():
        raise BadRequest(f"{what} must be printable text of at most 200 characters, and not null.")
    return text


def _names(body: GatewayCommand) -> tuple[str, str]:
    return _name(body.incident_id, "incidentId"), _name(body.message_id, "messageId")


def _language(given: object) -> str:
    return given if isinstance(given, str) and given.strip() else "en-GB"


def _message(alert: api.Alert) -> GatewayMessage:
    return GatewayMessage(
        alert.incident,
        alert.message,
        header=alert.headline,
        content=" ".join(filter(None, [alert.description, alert.instruction])),
        complete=alert.work.missing if alert.work else [],
        free_text=bool(alert.free_text),
        state=alert.state,
        problems=alert.work.problems if alert.work else [],
        warnings=alert.warnings,
    )


async def _uploaded(request: web.Request) -> tuple[api.AlertUpload, bytes]:
    no_file = BadRequest("Send the file in a multipart form, as with curl -F file=@map.png.")
    if not request.content_type.startswith("multipart/"):
        raise no_file
    too_large = f"A file has at most {api.MAX_ATTACHED_BYTES:,} bytes."
    refuse_announced(request, api.MAX_ATTACHED_BYTES + _FORM_OVERHEAD_BYTES, too_large)
    try:
        form = await request.multipart()
        for _ in range(_MAX_FORM_PARTS):
            part = await form.next()
            if not isinstance(part, BodyPartReader):
                break
            data = bytearray()
            while block := await part.read_chunk(2**16):
                data += block
                if len(data) > api.MAX_ATTACHED_BYTES:
                    raise TooLarge(too_large)
            if part.filename:
                stated = part.headers.get("Content-Type", "").partition(";")[0].strip()
                media_type = None if stated in ("", "application/octet-stream") else stated
                return api.AlertUpload(unquote(part.filename), media_type), part.decode(bytes(data))
    except (ValueError, AssertionError, RuntimeError, KeyError) as error:
        # These are how aiohttp reports a form that is malformed or cut short.
        raise no_file from error
    raise no_file
