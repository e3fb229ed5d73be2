"""An alert as CAP 1.2 defines it. Fields stand in the schema's order and encode under its names.

Times, shapes and references stay in CAP's own text forms, because an issuer's spelling of them
is part of an alert's identity. `times`, `shapes` and `references` turn them into values.
"""

from typing import Literal

import msgspec

from talaia.formats.errors import FormatError

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
VERSIONS = {
    "http://www.incident.com/cap/1.0": "1.0",
    "urn:oasis:names:tc:emergency:cap:1.1": "1.1",
    NAMESPACE: "1.2",
}
SIGNATURE_NAMESPACE = "http://www.w3.org/2000/09/xmldsig#"
MEDIA_TYPE = "application/cap+xml"
DEFAULT_LANGUAGE = "en-US"

# The compact encoding numbers these values by position, so their order is fixed.
Status = Literal["Actual", "Exercise", "System", "Test", "Draft"]
MsgType = Literal["Alert", "Update", "Cancel", "Ack", "Error"]
Scope = Literal["Public", "Restricted", "Private"]
Urgency = Literal["Immediate", "Expected", "Future", "Past", "Unknown"]
Severity = Literal["Extreme", "Severe", "Moderate", "Minor", "Unknown"]
Certainty = Literal["Observed", "Likely", "Possible", "Unlikely", "Unknown"]
ResponseType = Literal[
    "Shelter", "Evacuate", "Prepare", "Execute", "Avoid", "Monitor", "Assess", "AllClear", "None"
]
Category = Literal[
    "Geo", "Met", "Safety", "Security", "Rescue", "Fire",
    "Health", "Env", "Transport", "Infra", "CBRNE", "Other",
]  # fmt: skip


class Part(
    msgspec.Struct, frozen=True, rename="camel", omit_defaults=True, forbid_unknown_fields=True
):
    """Any element that holds others."""


class NamedValue(Part, frozen=True):
    value_name: str
    value: str


class Resource(Part, frozen=True, kw_only=True):
    resource_desc: str
    mime_type: str
    size: int | None = None
    uri: str | None = None
    deref_uri: str | None = None
    digest: str | None = None


class Area(Part, frozen=True, kw_only=True):
    area_desc: str
    polygon: list[str] = []
    circle: list[str] = []
    geocode: list[NamedValue] = []
    # Feet above mean sea level.
    altitude: float | None = None
    ceiling: float | None = None


class Info(Part, frozen=True, kw_only=True):
    language: str | None = None
    category: list[Category]
    event: str
    response_type: list[ResponseType] = []
    urgency: Urgency
    severity: Severity
    certainty: Certainty
    audience: str | None = None
    event_code: list[NamedValue] = []
    effective: str | None = None
    onset: str | None = None
    expires: str | None = None
    sender_name: str | None = None
    headline: str | None = None
    description: str | None = None
    instruction: str | None = None
    web: str | None = None
    contact: str | None = None
    parameter: list[NamedValue] = []
    resource: list[Resource] = []
    area: list[Area] = []


class Alert(Part, frozen=True, kw_only=True):
    identifier: str
    sender: str
    sent: str
    status: Status
    msg_type: MsgType
    source: str | None = None
    scope: Scope
    restriction: str | None = None
    addresses: str | None = None
    code: list[str] = []
    note: str | None = None
    references: str | None = None
    incidents: str | None = None
    info: list[Info] = []


class InvalidAlert(FormatError):
    """An alert cannot be issued as it stands. `problems` has a sentence for each reason."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(" ".join(problems))
        self.problems = problems


def value_of(values: list[NamedValue], name: str) -> str | None:
    """The first event code, parameter or geocode with this name."""
    return next((each.value for each in values if each.value_name == name), None)
