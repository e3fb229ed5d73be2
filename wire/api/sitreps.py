"""Situation reports, as a node's own people see them."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from talaia.wire.api.areas import Box
from talaia.wire.api.translations import Language

Line = Annotated[str, Meta(max_length=200)]
Lines = Annotated[list[Line], Meta(max_length=50)]
State = Literal["stored", "sent", "withdrawn", "received", "imported"]
Progress = Literal["queued", "refused", "received", "opened", "acknowledged"]


class Target(Struct, kw_only=True):
    """The area that a report concerns: imported areas, a circle, a polygon, or any mix.

    `circle` is `latitude,longitude kilometres`. `polygon` is such pairs, or GeoJSON.
    """

    areas: Lines = []
    circle: Line = ""
    circle_name: Line = ""
    polygon: str | dict[str, Any] = ""
    polygon_name: Line = ""


class Draft(Struct, kw_only=True):
    """Give one of `workgroup`, `report` (an ID) and `document` (a SitRep or scenario, in base64).

    `to` holds units' IDs or access rules. Without `roles`, it is for every user. Without `status`,
    it has the scenario's. It `expires` in a day unless told. With `send`, it is dispatched at once.
    """

    workgroup: Line | None = None
    report: Line | None = None
    document: bytes | None = None
    title: Line | None = None
    incident: Line | None = None
    sender: Line | None = None
    roles: Lines = []
    to: list[str] = []
    target: Target | None = None
    status: Line | None = None
    confidentiality: Line | None = None
    language: Line | None = None
    expires: Line | None = None
    send: bool = False


class About(Struct, kw_only=True):
    """What a report and its envelope say. `status` is `Disputed` if the two disagree."""

    title: str
    status: str
    sender: str
    confidentiality: str | None
    expires: str | None
    area: list[str]
    bbox: Box | None
    # As `talaia.formats.edxl.essentials` gives them, in this node's language.
    essentials: dict[str, Any]
    warnings: list[str]


class Report(About, kw_only=True):
    """`unit` made it, or imported it. Only that unit sees `to`. `seen` is the caller's own."""

    id: str
    unit: str
    incident: str
    message: str
    state: State
    at: str
    account: str
    roles: list[str]
    to: list[str]
    expired: bool
    seen: Literal["opened", "acknowledged"] | None


class Reader(Struct):
    account: str
    state: Literal["opened", "acknowledged"]
    at: str


class ReportRecipient(Struct, kw_only=True):
    """`state` is the furthest that any of the unit's `readers` has come."""

    unit: str
    roles: list[str]
    state: Progress
    refusal: str | None = None
    readers: list[Reader]


class Listing(Struct):
    incident: str | None = None


class Importing(Struct):
    """`role` names the field users who get it, in place of the envelope's recipient roles."""

    role: Lines = []


class Printing(Struct):
    language: Language | None = None
