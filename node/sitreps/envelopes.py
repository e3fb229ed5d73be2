"""Putting a SitRep in its EDXL-DE envelope, and addressing that to one unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from msgspec.structs import replace

from talaia.formats import edxl
from talaia.formats.cap.times import parse_time
from talaia.formats.edxl.distribution import AREA_NAMES, is_restricted, standard_spelling
from talaia.formats.edxl.facts import Wording, status_of
from talaia.formats.edxl.values import clipped
from talaia.formats.reports import read_report
from talaia.formats.text import CHUNK_BYTES, opening_text
from talaia.node.sitreps.documents import refusing
from talaia.node.sitreps.targets import Targets
from talaia.wire.api.sitreps import Draft
from talaia.wire.errors import BadRequest

ROLES = "urn:talaia:role"
ADDRESSES = "urn:talaia:address"
DEFAULT_LIFE = timedelta(days=1)


@dataclass(frozen=True)
class Heading:
    """What the node, and not the draft, says of a report."""

    id: str
    unit: str
    incident: str
    message: str
    number: int
    language: str
    now: datetime


def enclose(
    source: edxl.Scenario | bytes, draft: Draft, heading: Heading, targets: Targets
) -> bytes:
    with refusing("The report"):
        document, report = _sitrep(source, draft, heading)
    with refusing("The envelope"):
        return edxl.write_distribution(
            edxl.Distribution(
                distribution_id=heading.id,
                sender_id=heading.unit if draft.sender is None else draft.sender,
                sent=heading.now,
                expires=_expiry(draft.expires, heading.now),
                status=_status(report) if draft.status is None else draft.status,
                confidentiality=_confidentiality(draft.confidentiality, report),
                language=draft.language or heading.language,
                recipient_roles=_listing(ROLES, draft.roles),
                addresses=_listing(ADDRESSES, draft.to),
                keywords=_listing(AREA_NAMES, targets.names),
                target_areas=(edxl.TargetAreas(tuple(targets.places)),) if targets.places else (),
                urgency=standard_spelling("urgency", report.urgency or ""),
                severity=standard_spelling("severity", report.severity or ""),
                incident_ids=(heading.incident,),
                incident_descriptions=(report.title or "",),
                contents=(edxl.sitrep_content(document),),
            )
        )


def addressed_to(envelope: edxl.Distribution, unit: str, roles: Sequence[str]) -> bytes:
    """A unit learns neither the sender's rules nor who else they admit."""
    own = replace(
        envelope, addresses=_listing(ADDRESSES, [unit]), recipient_roles=_listing(ROLES, roles)
    )
    return edxl.write_distribution(own)


def _sitrep(
    source: edxl.Scenario | bytes, draft: Draft, heading: Heading
) -> tuple[bytes, edxl.SitRep]:
    """A SitRep that is given keeps its bytes. One is written for a scenario."""
    if isinstance(source, bytes):
        report = read_report(source)
        if document := _written_sitrep(source):
            if draft.title:
                raise BadRequest("A finished SitRep is passed on as it is, so it keeps its title.")
            return document, report
        assert report.scenario is not None
        source = report.scenario
    report = edxl.sitrep_from_scenario(
        source,
        message_id=heading.message,
        prepared_by=heading.unit,
        prepared_at=heading.now,
        incident_id=heading.incident,
        number=heading.number,
    )
    report = replace(report, title=clipped(draft.title) or report.title)
    return edxl.write_sitrep(report), report


def _written_sitrep(content: bytes) -> bytes | None:
    if edxl.is_sitrep(content):
        return content
    if not opening_text(content[:CHUNK_BYTES]).startswith("<"):
        return None
    first, *others = edxl.sitrep_documents(edxl.read_distribution(content))
    if others:
        raise BadRequest("That envelope holds several reports. Send them one at a time.")
    return first


def _status(report: edxl.SitRep) -> str:
    status = status_of(report, Wording())
    # What may be an exercise must not come out of a new envelope as a real incident.
    if status == "Disputed":
        raise BadRequest("It is in dispute whether this is an exercise. Give the status.")
    return status


def _confidentiality(given: str | None, report: edxl.SitRep) -> str:
    if given is None:
        return "Classified" if is_restricted(report.confidentiality) else "Unclassified"
    if spelling := standard_spelling("confidentiality", given):
        return spelling
    raise BadRequest(f"The confidentiality is {given!r}; it must be Unclassified or Classified.")


def _expiry(text: str | None, now: datetime) -> datetime:
    expires = now + DEFAULT_LIFE if text is None else parse_time(text)
    if expires <= now:
        raise BadRequest(f"The report would expire at {expires.isoformat()}, which has passed.")
    return expires


def _listing(scheme: str, values: Sequence[str]) -> tuple[edxl.ValueList, ...]:
    return (edxl.ValueList(scheme, tuple(values)),) if values else ()
