"""The body of `/IG/sitrep/set`, and its description at `/IG/sitrep/options`."""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct, field

from talaia.wire.api.sitreps import Line, Lines

STATUSES = ("Actual", "Exercise", "System", "Test", "Unknown")
ROLES = (
    "First responder",
    "Incident commander",
    "Crisis manager",
    "Communications officer",
    "Administration and finance",
    "Sector commander",
    "Command and control",
    "Training coordinator",
    "Resilience manager",
)
LANGUAGES = ("en-GB", "es-ES", "ca-ES", "fr-FR", "it-IT", "el-GR")
FREE_TEXT = "Free Text"


class GatewayArea(Struct, rename="camel", forbid_unknown_fields=True):
    geocodes: str = ""
    circle_desc: Line = ""
    circle: Line = ""
    poly_desc: Line = ""
    polygon: str | dict[str, Any] = ""


class GatewayReport(Struct, kw_only=True, rename="camel"):
    """`sitrep` is in base64."""

    sender: Line = field(name="senderID")
    date_time_expires: Line
    distribution_status: Line
    confidentiality: Line
    language: Line = field(name="Language", default=LANGUAGES[0])
    recipient_role: Line | Lines
    address: str | list[str]
    area: GatewayArea
    sitrep: str


def options(roles: Sequence[str], units: Sequence[str]) -> dict[str, Any]:
    area = {
        "geocodes": _item("string", "Codes of imported areas, separated by comma", False),
        "circleDesc": _item("string", "Name of the circle area", "if circle is set"),
        "circle": _item("string", "latitude,longitude then a space and the radius in km", False),
        "polyDesc": _item("string", "Name of the polygon area", "if polygon is set"),
        "polygon": _item("string", "latitude,longitude pairs, separated by spaces", False),
    }
    items = {
        "senderID": _item("string", "actor@domain-name"),
        "dateTimeExpires": _item("string", "yyyy-mm-ddThh:mm"),
        "distributionStatus": _item("enumeration", STATUSES),
        "confidentiality": _item("enumeration", ("Unclassified", "Classified")),
        "Language": _item("string", LANGUAGES, False) | {"default": LANGUAGES[0]},
        "recipientRole": _item("enumeration", roles),
        "address": _item("enumeration", [*units, FREE_TEXT]),
        "area": _item("JSON", area),
        "sitrep": _item("string", "EDXL-SitRep (XML)"),
    }
    return {"set": items}


def _item(kind: str, value: object, required: bool | str = True) -> dict[str, object]:
    return {"type": kind, "itemValue": value, "default": False, "required": required}
