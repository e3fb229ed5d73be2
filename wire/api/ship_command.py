"""What a ship's master sees and orders: its status, its alarms, the mayday and what goes ashore."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from talaia.wire.api.alerts import AlertDelivery

# By evacuation status.
STATUS_NAMES = ("normal", "assessment", "mustering", "boarding", "launching", "clearing")
# Offered in forms. Any other text is taken too.
EMERGENCIES = ("fire", "flooding", "grounding", "collision", "explosion", "listing", "blackout")

SHARE_EVERY_S = 300

Words = Annotated[str, Meta(max_length=500)]
Count = Annotated[int, Meta(ge=0, le=10**6)]
Rules = Annotated[list[str], Meta(max_length=100)]
Health = Literal["silent", "wrong_mode", "awaited", "ok"]


class ShipStatus(Struct, frozen=True, kw_only=True):
    """`status` is the evacuation's, from 0 to 5. At 0 there is no `emergency` and no `drill`."""

    status: int = 0
    name: str = STATUS_NAMES[0]
    emergency: str | None = None
    drill: bool = False
    since: str | None = None
    by: str | None = None
    note: str = ""


class StatusOrder(Struct, forbid_unknown_fields=True):
    """`emergency` and `drill` stay as they are unless given."""

    status: Annotated[int, Meta(ge=0, le=5)]
    emergency: Annotated[str, Meta(max_length=100)] | None = None
    drill: bool | None = None
    note: Words = ""


class Component(Struct, kw_only=True):
    """`awaited` has yet to answer since the start or the last change, and still has time to.

    Without an `expected_mode`, any mode will do.
    """

    id: str
    kind: str | None
    health: Health
    mode: int | None
    expected_mode: int | None
    heard: str | None


class ComponentQuery(Struct):
    limit: Annotated[int, Meta(ge=0, le=10**5)] | None = None


class Components(Struct):
    """The flagged ones come first. `counts` covers those beyond the limit too."""

    counts: dict[Health, int]
    components: list[Component]


class ComponentId(Struct):
    id: str


class Fix(Struct, kw_only=True):
    """`at` is the report's own time. `stale`: none has arrived for several minutes."""

    latitude: float
    longitude: float
    at: str
    speed_knots: float | None = None
    course_degrees: float | None = None
    navigation: str | None = None
    stale: bool = False


class SeaWeather(Struct, kw_only=True):
    at: str
    wind_speed_knots: float | None = None
    wind_direction_degrees: float | None = None
    wave_height_metres: float | None = None
    visibility_km: float | None = None
    temperature_celsius: float | None = None
    pressure_hpa: float | None = None
    stale: bool = False


class Alarm(Struct, kw_only=True):
    """Repeats from one source add to `count` until it is acknowledged. It names no person."""

    number: int
    topic: str
    source: str
    kind: str
    count: int
    first: str
    last: str
    acknowledged_by: str | None
    acknowledged: str | None


class AlarmQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=10**4)] = 100


class AlarmNumbers(Struct, forbid_unknown_fields=True):
    numbers: Annotated[
        list[Annotated[int, Meta(ge=0, lt=2**53)]], Meta(min_length=1, max_length=10**4)
    ]


class Distress(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """What the master says in a mayday. All of it is optional, and the node adds what it knows."""

    incident_type: Words | None = None
    assistance_required: Words | None = None
    passengers: Count | None = None
    crew: Count | None = None
    injured: Count | None = None
    damage_extent: Words | None = None
    weather: Words | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None


class MaydayUpdate(Distress, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """`to` adds units or rules to the rescue centres.

    Without `prepared`, what a component has prepared is not used, and goes on waiting.
    """

    to: Rules = []
    prepared: bool = True


class MaydayOrder(MaydayUpdate, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Without `drill`, it is one if the ship's status is, or if the simulator prepared it."""

    drill: bool | None = None


class MaydayEnding(Struct, forbid_unknown_fields=True):
    """`over` says that the distress has passed, and not that the mayday was a mistake."""

    over: bool = False
    reason: Words = ""


class Prepared(Struct):
    """What a component proposes. Nothing of it has left the ship."""

    at: str
    details: Distress


class SentMayday(Struct, kw_only=True):
    """`alert` is the ID of its latest message, whose progress `deliveries` gives.

    `acknowledged_by` lists the units that have acknowledged any of its `messages`.
    """

    id: str
    state: Literal["active", "cancelled", "over"]
    drill: bool
    sent: str
    by: str
    updated: str
    messages: int
    alert: str
    text: str
    workgroup: str | None
    joined: list[str]
    deliveries: list[AlertDelivery]
    acknowledged_by: list[str]


class MaydayState(Struct, kw_only=True):
    """`next_text` is what a mayday or an update would say now, and `reach` to whom.

    `next` is the part of that which the master or a component has stated.
    `mayday` is the latest of this voyage. `drill` says that a new one would be a drill unless told.
    """

    state: Literal["none", "prepared", "active"]
    prepared: Prepared | None
    mayday: SentMayday | None
    drill: bool
    next: Distress
    next_text: str
    reach: list[str]
    warnings: list[str]


class Bridge(Struct, kw_only=True):
    """It has the first 50 components, and the newest 50 alarms that are not acknowledged."""

    name: str
    mmsi: int
    call_sign: str
    status: ShipStatus
    position: Fix | None
    weather: SeaWeather | None
    components: Components
    alarms: list[Alarm]
    mayday: MaydayState


class Attention(Struct):
    """The little that every page of the console needs to know."""

    mayday_prepared: bool
    alarms: int


class ShareOrder(Struct, forbid_unknown_fields=True):
    """Without `to`, the sharing policies choose the readers.

    `personal` lets personal and medical data go too, and needs `to`.
    """

    to: Rules = []
    every_s: Annotated[float, Meta(ge=1, le=86_400)] = SHARE_EVERY_S
    personal: bool = False


class SharedTopic(Struct, kw_only=True):
    """`product` is the ID, once there has been a message to publish."""

    topic: str
    name: str
    to: list[str]
    readers: list[str]
    every_s: float
    personal: bool
    by: str
    product: str | None
    published: str | None
    warnings: list[str]


class Waypoint(Struct):
    at: str
    latitude: float
    longitude: float


class TrackQuery(Struct):
    points: Annotated[int, Meta(ge=2, le=10**4)] = 500


class ReportQuery(Struct):
    """Without `voyage`, the present one. Without `language`, English."""

    voyage: Annotated[int, Meta(ge=1, le=2**31 - 1)] | None = None
    language: Annotated[str, Meta(max_length=40)] | None = None
