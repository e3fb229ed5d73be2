"""`/IG/sitrep`: the information gateway's service for first responders."""

import base64
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any

from aiohttp import web

from talaia.formats.cap.items import parse_date
from talaia.formats.edxl.values import one_line
from talaia.naming import fold
from talaia.node.core import Core
from talaia.node.sitreps import gateway_options
from talaia.node.sitreps.documents import refusing
from talaia.node.sitreps.gateway_options import GatewayArea, GatewayReport
from talaia.node.sitreps.operations import Operations
from talaia.wire.api import sitreps as api
from talaia.wire.api.accounts import Account
from talaia.wire.errors import BadRequest, Conflict, NotFound
from talaia.wire.routes import route

MAX_GEOCODES = 50
_STATUS = {
    "stored": "stored",
    "imported": "stored",
    "sent": "sent",
    "received": "sent",
    "withdrawn": "cancelled",
}
# To the gateway's clients a withdrawn message is deleted, so only one filter shows it.
_FILTERS = {
    "all": ("stored", "sent"),
    "sent": ("sent",),
    "stored": ("stored",),
    "cancelled": ("cancelled",),
    "notCancelled": ("stored", "sent"),
}


class GatewayRoutes:
    def __init__(self, core: Core, operations: Operations, zone: tzinfo) -> None:
        self._roster = core.roster
        self._unit = core.identity.unit
        self._operations = operations
        self._zone = zone

    @route("GET", "/IG/sitrep/options", "viewer")
    async def sitrep_options(self) -> dict[str, Any]:
        """What `set` takes. The addresses are the federation's other units."""
        units = sorted(one.unit for one in self._roster.readers() if one.unit != self._unit)
        return gateway_options.options(list(self._roles().values()), units)

    @route("POST", "/IG/sitrep/set/{incident}", "operator")
    async def set_sitrep(self, caller: Account, incident: str, body: GatewayReport) -> web.Response:
        """Store a SitRep in its envelope. Answers the new message's ID, as plain text."""
        with refusing("`dateTimeExpires`"):
            expires = parse_date(body.date_time_expires, self._zone)
        draft = api.Draft(
            document=_decoded(body.sitrep),
            incident=incident,
            sender=body.sender,
            roles=self._known_roles(_some(body.recipient_role, "recipientRole")),
            to=_some(body.address, "address"),
            target=_target(body.area),
            status=body.distribution_status,
            confidentiality=body.confidentiality,
            language=body.language,
            expires=expires,
        )
        return web.Response(text=(await self._operations.create(draft, caller)).message)

    @route("POST", "/IG/sitrep/dispatch/{id}", "operator")
    async def dispatch_sitrep_message(self, caller: Account, id: str) -> web.Response:
        """Send the stored message `incidentID:messageID`."""
        report = await self._require(f"{id}:{self._unit}", caller)
        try:
            await self._operations.dispatch(report.id, caller)
        except Conflict as error:
            # The gateway's clients know only 400 and 404.
            raise BadRequest(str(error)) from error
        return web.Response(text="dispatched message")

    @route("DELETE", "/IG/sitrep/rmv/{id}", "operator")
    async def remove_sitrep_message(self, caller: Account, id: str) -> None:
        """Delete `incidentID:messageID:LUID`, where LUID is the ID of the unit that made it."""
        await self._operations.remove((await self._require(id, caller)).id, caller)

    @route("GET", "/IG/sitrep/filter/{filter}/{lang}/{incident}", "viewer")
    async def filter_sitreps_in_language(
        self, caller: Account, filter: str, incident: str
    ) -> dict[str, Any]:
        """An incident's messages. There is no headline, so the language changes nothing."""
        return await self.filter_sitreps(caller, filter, incident)

    @route("GET", "/IG/sitrep/filter/{filter}/{incident}", "viewer")
    async def filter_sitreps(self, caller: Account, filter: str, incident: str) -> dict[str, Any]:
        """An incident's messages, oldest first: all, sent, stored, cancelled or notCancelled."""
        if filter not in _FILTERS:
            raise BadRequest(f"There is no filter {filter!r}. Use one of {', '.join(_FILTERS)}.")
        found = await self._operations.all(caller, one_line(incident))
        if not found:
            raise NotFound(f"There is no incident {incident!r}.")
        chosen = [one for one in reversed(found) if _STATUS[one.state] in _FILTERS[filter]]
        return {"incidentId": incident, "message": list(map(self._entry, chosen))}

    def _entry(self, report: api.Report) -> dict[str, str]:
        date, time = datetime.fromisoformat(report.at).astimezone(self._zone).isoformat().split("T")
        return {
            "messageId": report.message,
            "date": date,
            "time": time,
            "status": _STATUS[report.state],
            "LUID": report.unit,
        }

    async def _require(self, reference: str, account: Account) -> api.Report:
        """Each of the three parts may hold a colon, so the reference is compared and not split."""
        for report in reversed(await self._operations.all(account)):
            start = f"{report.incident}:{report.message}:"
            named = reference.startswith(start) and fold(reference[len(start) :]) == fold(
                report.unit
            )
            if named and report.state != "withdrawn":
                return report
        raise NotFound(f"There is no message {reference!r} (incidentID:messageID:LUID).")

    def _roles(self) -> dict[str, str]:
        """The standard roles and the duties that units have announced, by folded name."""
        announced = (self._roster.contact(one.unit).roles for one in self._roster.readers())
        roles: dict[str, str] = {}
        for role in (*gateway_options.ROLES, *sorted(set().union(*announced))):
            roles.setdefault(fold(role), role)
        return roles

    def _known_roles(self, given: Sequence[str]) -> list[str]:
        roles = self._roles()
        for role in given:
            if fold(role) not in roles:
                raise BadRequest(f"{role!r} is not a recipientRole. See /IG/sitrep/options.")
        return [roles[fold(role)] for role in given]


def _some(value: str | list[str], key: str) -> list[str]:
    values = [one for one in ([value] if isinstance(value, str) else value) if one.strip()]
    if not values:
        raise BadRequest(f"`{key}` is empty. See /IG/sitrep/options.")
    return values


def _decoded(text: str) -> bytes:
    # Many encoders break their output into lines.
    compact = "".join(text.split()).rstrip("=")
    try:
        return base64.b64decode(compact + "=" * (-len(compact) % 4), b"-_", validate=True)
    except ValueError as error:
        raise BadRequest("`sitrep` is not base64. Encode the SitRep's XML.") from error


def _target(area: GatewayArea) -> api.Target:
    codes = [code for code in area.geocodes.split(",") if code.strip()]
    if not (codes or area.circle or area.polygon):
        raise BadRequest("`area` needs geocodes, a circle or a polygon.")
    if len(codes) > MAX_GEOCODES:
        raise BadRequest(f"Give at most {MAX_GEOCODES} geocodes. Name a higher area instead.")
    if area.circle and not area.circle_desc.strip():
        raise BadRequest("A circle needs its name in `circleDesc`.")
    if area.polygon and not area.poly_desc.strip():
        raise BadRequest("A polygon needs its name in `polyDesc`.")
    return api.Target(
        areas=codes,
        circle=area.circle,
        circle_name=area.circle_desc,
        polygon=area.polygon,
        polygon_name=area.poly_desc,
    )
