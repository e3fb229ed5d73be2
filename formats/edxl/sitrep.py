"""A situation report, whether made from a scenario or read from someone else."""

from datetime import datetime

import msgspec

from talaia.formats.edxl.places import Place
from talaia.formats.edxl.scenario import Scenario

NAMESPACE = "urn:oasis:names:tc:emergency:EDXL:SitRep:1.0"


class Detail(msgspec.Struct, frozen=True):
    """A value that has no attribute of its own, with the names of the elements around it."""

    path: tuple[str, ...]
    text: str


class Location(msgspec.Struct, frozen=True):
    # The element that held it, such as `incidentLocation`, or `targetArea` from the envelope.
    role: str
    place: Place
    name: str = ""


class CasualtyCount(msgspec.Struct, frozen=True):
    category: str
    public: int | None = None
    responders: int | None = None
    public_to_date: int | None = None
    responders_to_date: int | None = None
    estimate: bool = False
    remarks: str | None = None


class SitRep(msgspec.Struct, frozen=True, kw_only=True):
    """What a document lacks is None or empty."""

    message_id: str | None = None
    title: str | None = None
    prepared_by: str | None = None
    prepared_at: datetime | None = None
    authorized_by: str | None = None
    authorized_at: datetime | None = None
    purpose: str | None = None
    number: str | None = None
    version: str | None = None
    period_start: datetime | None = None
    period_end: datetime | None = None
    incident_ids: tuple[str, ...] = ()
    urgency: str | None = None
    confidence: str | None = None
    severity: str | None = None
    action_plan: str | None = None
    next_contact: datetime | None = None
    scenario: Scenario | None = None
    # The rest comes only from reading. A SitRep has no status or marking; its envelope has.
    envelope_status: str | None = None
    confidentiality: str | None = None
    # How many further reports that envelope holds.
    more_reports: int = 0
    casualties: tuple[CasualtyCount, ...] = ()
    locations: tuple[Location, ...] = ()
    details: tuple[Detail, ...] = ()
    warnings: tuple[str, ...] = ()
