"""An EDXL Distribution Element: the envelope that says who a message is for, and where."""

from datetime import datetime

import msgspec

from talaia.formats.edxl.places import Place

NAMESPACE_1 = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
NAMESPACE_2 = "urn:oasis:names:tc:emergency:EDXL:DE:2.0"

# A list of keywords that names each shape among the target areas, in their order.
AREA_NAMES = "urn:talaia:area-names"
# Geocodes whose outlines are among those shapes.
OUTLINED_AREAS = "urn:talaia:area"

_OPEN = ("Unknown", "NoAppropriateDefault")
# The values that version 2.0 allows, under the name of our attribute.
CHOICES = {
    "status": ("Actual", "Exercise", "System", "Test", *_OPEN),
    "kind": (
        *("Report", "Update", "Cancel", "Request", "Response", "Dispatch", "Ack", "Error"),
        *("SensorConfiguration", "SensorControl", "SensorStatus", "SensorDetection", *_OPEN),
    ),
    "confidentiality": ("Unclassified", "Classified"),
    "urgency": ("Immediate", "Expected", "Future", "Past", *_OPEN),
    "severity": ("Extreme", "Severe", "Moderate", "Minor", *_OPEN),
    "certainty": ("Observed", "Likely", "Possible", "Unlikely", *_OPEN),
    "purpose": ("SourceTargetArea", "DistributionTargetArea", "OtherTargetArea", *_OPEN),
    "grouping": ("Intersection", "Union", "ExclusiveOr", "Complement", "OtherGroupingType", *_OPEN),
}


class ValueList(msgspec.Struct, frozen=True):
    """Values, and the name of the list that they come from."""

    scheme: str
    values: tuple[str, ...]


class TargetAreas(msgspec.Struct, frozen=True):
    places: tuple[Place, ...]
    # A `SourceTargetArea` is where a message comes from, not where it should go.
    purpose: str = "DistributionTargetArea"
    grouping: str = "Union"


class Content(msgspec.Struct, frozen=True, kw_only=True, rename="camel"):
    """One content object: embedded XML, a file, or the address of a file."""

    data: bytes | None = None
    media_type: str | None = None
    uri: str | None = None
    # For embedded XML, its root as `{namespace}name`. `data` is then a document of its own.
    xml_root: str | None = None
    description: str | None = None
    keywords: tuple[ValueList, ...] = ()
    originator_roles: tuple[ValueList, ...] = ()
    consumer_roles: tuple[ValueList, ...] = ()
    confidentiality: str | None = None
    language: str | None = None


class Distribution(msgspec.Struct, frozen=True, kw_only=True, rename="camel"):
    """What a document lacks is None. Writing needs the first six attributes."""

    distribution_id: str | None = msgspec.field(name="distributionID")
    sender_id: str | None = msgspec.field(name="senderID")
    sent: datetime | None = msgspec.field(name="dateTimeSent")
    expires: datetime | None = msgspec.field(name="dateTimeExpires")
    status: str | None
    kind: str | None = "Report"
    confidentiality: str | None = None
    language: str | None = None
    sender_roles: tuple[ValueList, ...] = ()
    recipient_roles: tuple[ValueList, ...] = ()
    keywords: tuple[ValueList, ...] = ()
    addresses: tuple[ValueList, ...] = ()
    target_areas: tuple[TargetAreas, ...] = ()
    urgency: str | None = None
    severity: str | None = None
    certainty: str | None = None
    incident_ids: tuple[str, ...] = msgspec.field(default=(), name="incidentIDs")
    incident_descriptions: tuple[str, ...] = ()
    contents: tuple[Content, ...] = ()
    # These three come only from reading. Only version 1.0 has references.
    references: tuple[str, ...] = ()
    edition: str = "2.0-cs02"
    warnings: tuple[str, ...] = ()


def standard_spelling(attribute: str, text: str) -> str | None:
    """The allowed value that `text` is, in any letter case."""
    spelling = "".join(text.split()).lower()
    return next((choice for choice in CHOICES[attribute] if choice.lower() == spelling), None)


def is_restricted(confidentiality: str | None) -> bool:
    """Any marking counts, except the two ways in which the standards say that there is none."""
    marking = " ".join((confidentiality or "").lower().split())
    return marking not in ("", "unclassified", "unclassified and not sensitive")
