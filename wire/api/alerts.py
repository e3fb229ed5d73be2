"""Alerts: writing, approving and reading them, and how far each has got."""

from typing import Annotated, Any, Literal, get_args

from msgspec import Meta, Struct

from talaia.wire.api.alerts_field import Seen

MAX_ALERT_BYTES = 8 * 2**20
MAX_ATTACHED_BYTES = 4 * 2**20

State = Literal["draft", "pending", "active", "superseded", "cancelled", "expired"]
STATES: tuple[State, ...] = get_args(State)
Origin = Literal["own", "unit", "feed", "import"]
# `notice` is CAP's Ack or Error, which only other issuers send.
Kind = Literal["alert", "update", "all_clear", "cancellation", "notice"]
Format = Literal["cap", "signed", "json", "compact"]
Label = Annotated[str, Meta(min_length=1, max_length=200)]
Items = Annotated[dict[str, Any], Meta(max_length=50)]


class AlertSummary(Struct, kw_only=True):
    """`source` is the unit or feed that brought it. `sender` is only what the alert says.

    `status` is CAP's: anything but `Actual` is not a real warning. `seen` is the caller's own.
    """

    id: str
    identifier: str
    sender: str
    state: State
    origin: Origin
    source: str
    incident: str
    message: str
    status: str
    kind: Kind
    scope: str
    stored: str
    sent: str | None
    expires: str | None
    language: str | None
    event: str
    headline: str
    severity: str
    urgency: str
    areas: list[str]
    seen: Seen | None
    warnings: list[str]


class AlertFile(Struct):
    """An embedded file is served by its `number`. A `uri` is the issuer's, and is not checked."""

    name: str
    media_type: str
    size: int | None
    number: int | None
    uri: str | None


class Reach(Struct):
    """Whom one channel reaches: units, local roles, or a count of subscribers."""

    channel: str
    recipients: list[str]


class AlertWork(Struct, kw_only=True):
    """The writing of this unit's own alert. `items` can be given to `PATCH` as they are.

    It can be dispatched when `missing` and `problems` are empty. `revision` rises with each edit.
    """

    revision: int
    items: dict[str, Any]
    missing: list[str]
    problems: list[str]
    reach: list[Reach]
    author: str
    submitted_by: str | None
    approved_by: str | None
    rejection: str | None


class Alert(AlertSummary, kw_only=True):
    """`geometry` is GeoJSON. `free_text` names what cannot be translated. Operators get `work`."""

    sender_name: str
    description: str
    instruction: str
    web: str | None
    languages: list[str]
    free_text: list[str]
    geometry: dict[str, Any]
    files: list[AlertFile]
    references: list[str]
    work: AlertWork | None


class AlertLanguage(Struct):
    """Without `language`, the unit's own."""

    language: Annotated[str, Meta(max_length=40)] | None = None


class AlertQuery(AlertLanguage):
    state: list[State] = []
    origin: list[Origin] = []
    incident: str | None = None
    limit: Annotated[int, Meta(ge=1, le=10**6)] | None = None


class NewAlert(Struct, forbid_unknown_fields=True):
    """`items` are those of /IG/set. The sender is this unit unless they say otherwise."""

    items: Items = {}
    incident: Label | None = None


class AlertEdit(Struct, forbid_unknown_fields=True):
    """Applied in this order, whole or not at all."""

    reset: bool = False
    remove_languages: list[str] = []
    remove_resources: list[str] = []
    items: Items = {}


class AlertUpload(Struct):
    """Without `media_type`, it is told from the name."""

    name: Label
    media_type: Label | None = None


class Confirmation(Struct, forbid_unknown_fields=True):
    """With `revision`, nothing is sent unless that is still the alert's revision."""

    revision: Annotated[int, Meta(ge=0, lt=2**53)] | None = None


class Rejection(Struct):
    reason: Annotated[str, Meta(max_length=1000)] = ""


class Cancellation(Struct, forbid_unknown_fields=True):
    """`all_clear` says that the danger has passed, and not that the alerts were mistaken."""

    ids: Annotated[list[str], Meta(min_length=1, max_length=100)]
    all_clear: bool = False


class Resending(Struct, forbid_unknown_fields=True):
    """Everything on these channels. Without any, only what has failed."""

    channels: list[str] = []


class DocumentQuery(Struct):
    format: Format = "cap"


class ImportQuery(Struct):
    """`field` also posts the alerts to the field feed."""

    field: bool = False


class AlertDelivery(Struct, kw_only=True):
    """One recipient on one channel. `dropped` means that the alert ended before it could go."""

    channel: str
    recipient: str
    state: Literal["queued", "delivered", "opened", "acknowledged", "failed", "dropped"]
    detail: str = ""
    attempts: int = 0
    at: str | None = None
    opened_by: list[str] = []
    acknowledged_by: list[str] = []


class AlertOptions(Struct):
    """For forms: the values of each coded item, and each event's name in the reader's language."""

    values: dict[str, list[str]]
    events: dict[str, str]
    languages: list[str]
    channels: list[str]
    time_zone: str


class AlertPolicy(Struct, forbid_unknown_fields=True):
    """`second_person`: whoever submits an alert cannot approve it. `web` is the default page."""

    second_person: bool = False
    web: Annotated[str, Meta(max_length=2000)] = ""
