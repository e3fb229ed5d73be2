"""Units, invitations, and the state of a server."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class Unit(Struct, kw_only=True):
    """`connected` is known only to the catalogue."""

    unit: str
    display_name: str
    attributes: dict[str, tuple[str, ...]]
    addresses: tuple[str, ...]
    roles: tuple[str, ...]
    key: str
    serial: int
    suspended: bool
    last_contact: str | None
    connected: bool | None = None


class UnitChange(Struct):
    """Without `attributes`, the unit keeps those it has."""

    unit: str
    attributes: dict[str, list[str]] | None = None


class InvitationRequest(UnitChange):
    days: Annotated[float, Meta(gt=0, le=3660)] = 14


class IssuedInvitation(Struct):
    invitation: str
    unit: str
    expires_at: str
    replaces_key: bool


class RelaySwitch(Struct):
    relay: bool


class CatalogueStatus(Struct, kw_only=True):
    federation: str
    catalogue: str
    api: str
    units: int
    units_connected: int
    publications: int
    subscriptions: int
    relay: bool
    database: str
    replicas: int


class Waiting(Struct, kw_only=True):
    """Something that a node has accepted and not yet finished."""

    what: Literal[
        "message",
        "download",
        "publication",
        "subscription",
        "invitation",
        "request",
        "alert",
        "feed",
    ]
    id: str
    unit: str | None
    subject: str
    state: Literal["queued", "running", "mailed", "parked", "asks", "failed"]
    reason: str
    since: str | None = None
    urgent: bool = False


class Attachment(Struct, kw_only=True):
    """A standing connection to another system, such as a ship's broker.

    `received` and `sent` count messages since the node started. `unsent` counts up to 100,000.
    """

    name: str
    address: str
    connected: bool
    since: str
    problem: str | None
    received: int
    sent: int
    unsent: int


class NodeStatus(Struct, kw_only=True):
    """`problem` says why the node is not connected. `certificate` is a file for `curl --cacert`."""

    unit: str
    attributes: dict[str, tuple[str, ...]]
    api: str
    catalogue: str
    connected: bool
    problem: str | None
    addresses: tuple[str, ...]
    certificate: str
    waiting: list[Waiting]
    attachments: list[Attachment] = []


class DoctorRequest(Struct):
    """With `repair`, damaged files are fetched again from the units that have them."""

    repair: bool = False


class Finding(Struct):
    check: str
    state: Literal["ok", "warning", "failed"]
    detail: str
    advice: str = ""
