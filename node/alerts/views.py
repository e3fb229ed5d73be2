"""Alerts as a person reads them, in one language."""

import base64
import binascii
import time

from msgspec.structs import asdict

from talaia.formats import cap
from talaia.node.alerts.audience import Recipient
from talaia.node.alerts.channels import FEED, FIELD, UNITS
from talaia.node.alerts.ledger import brief_of, headline_of, state_of
from talaia.wire.api import alerts as api
from talaia.wire.api.alerts_field import Seen
from talaia.wire.clock import timestamp
from talaia.wire.database import Row
from talaia.wire.errors import NotFound


def summary(row: Row, language: str, seen: Seen | None) -> api.AlertSummary:
    alert = brief_of(row)
    infos, expires = cap.infos_for(alert, language), cap.expires_at(alert)
    info = infos[0] if infos else None
    return api.AlertSummary(
        id=row.id,
        identifier=row.identifier,
        sender=row.sender,
        state=state_of(row, time.time()),
        origin=row.origin,
        source=row.source,
        incident=row.incident,
        message=row.message,
        status=row.status,
        kind=row.kind,
        scope=alert.scope,
        stored=timestamp(row.stored_at),
        sent=cap.sent_at(alert).isoformat() if row.stage == "sent" else None,
        expires=expires.isoformat() if expires else None,
        language=info.language if info else None,
        event=info.event if info else "",
        headline=headline_of(alert, info),
        severity=info.severity if info else "Unknown",
        urgency=info.urgency if info else "Unknown",
        areas=list(dict.fromkeys(area.area_desc for each in infos for area in each.area)),
        seen=seen,
        warnings=row.warnings,
    )


def detail(
    head: api.AlertSummary, alert: cap.Alert, language: str, work: api.AlertWork | None
) -> api.Alert:
    infos = cap.infos_for(alert, language)

    def joined(texts: list[str | None]) -> str:
        return "\n\n".join(dict.fromkeys(filter(None, texts)))

    links = {each.uri: each for info in infos for each in info.resource if each.uri}
    files = [(each, number) for number, each in enumerate(_embedded(alert))]
    return api.Alert(
        **asdict(head),
        sender_name=next((info.sender_name for info in infos if info.sender_name), alert.sender),
        description=joined([info.description for info in infos]),
        instruction=joined([info.instruction for info in infos]),
        web=next((i.web for i in infos if i.web and cap.is_web_address(i.web)), None),
        languages=list(dict.fromkeys(info.language or "en-US" for info in alert.info)),
        free_text=cap.free_text(alert),
        geometry=cap.to_geojson(cap.areas_of(alert)),
        files=[
            api.AlertFile(each.resource_desc, each.mime_type, each.size, number, each.uri)
            for each, number in (*files, *((e, None) for e in links.values() if not e.deref_uri))
        ],
        references=[each.identifier for each in cap.parse_references(alert.references)],
        work=work,
    )


def reach(recipients: list[Recipient]) -> list[api.Reach]:
    by_channel: dict[str, list[str]] = {}
    for each in recipients:
        by_channel.setdefault(each.channel, []).append(recipient_name(each))
    return [
        api.Reach(channel, names if channel == UNITS or len(names) < 2 else [_many(names)])
        for channel, names in by_channel.items()
    ]


def recipient_name(recipient: Recipient) -> str:
    roles = ", ".join(recipient.roles)
    if recipient.channel == FIELD:
        return roles or "every account"
    if recipient.channel == FEED:
        return "the public"
    return f"{recipient.target} ({roles})" if roles else recipient.target or recipient.channel


def file_of(alert: cap.Alert, number: str) -> tuple[cap.Resource, bytes]:
    resource = {str(index): each for index, each in enumerate(_embedded(alert))}.get(number)
    if resource is None:
        raise NotFound(f"The alert has no file {number!r}.")
    try:
        return resource, base64.b64decode(resource.deref_uri or "")
    except (binascii.Error, ValueError):
        raise NotFound(f"The file {resource.resource_desc!r} came damaged.") from None


def _embedded(alert: cap.Alert) -> list[cap.Resource]:
    resources = (each for info in alert.info for each in info.resource if each.deref_uri)
    return list({(each.resource_desc, each.deref_uri): each for each in resources}.values())


def _many(subscribers: list[str]) -> str:
    return f"{len(subscribers):,} subscribers"
