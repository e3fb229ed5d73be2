"""Evacuation guidance: the ship's plan, the people aboard, what they are told, and the counts."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

PHASE_NAMES = (
    "normal",
    "investigation",
    "assessment",
    "decision",
    "crew to posts",
    "general alarm",
    "mustering",
    "embarkation",
    "abandonment",
)
# A person's phone page is at this path, followed by their link's secret.
PHONE_PATH = "/m/"
MAX_LINE_CHARS = 500

Assignment = Literal["follow_path", "wait_help"]
TaskState = Literal["open", "assigned", "accepted", "reached", "done", "cancelled"]
Step = Literal["accept", "decline", "reached", "done"]
Id = Annotated[str, Meta(max_length=2000)]
Words = Annotated[str, Meta(max_length=MAX_LINE_CHARS)]
Number = Annotated[int, Meta(ge=0, le=2**53)]


class Zone(Struct, frozen=True, omit_defaults=True):
    """`names` gives the name in other languages, by their codes."""

    id: str
    deck: str
    x: float
    y: float
    name: str = ""
    muster: bool = False
    capacity: int | None = None
    names: dict[str, str] = {}


class Link(Struct, frozen=True):
    start: str = field(name="from")
    to: str
    metres: float


class ShipPlan(Struct, frozen=True):
    zones: list[Zone]
    links: list[Link]


class ManifestUpload(Struct):
    encoding: Annotated[str, Meta(max_length=40)] | None = None


class Loaded(Struct):
    """`count` is of the zones, the people or the rules that the node now has."""

    count: int
    warnings: list[str]


class PolicyText(Struct):
    text: str
    packaged: bool


class Message(Struct, frozen=True, kw_only=True):
    """`object` is the message object, such as 6.3, and `rule` the rule that worded it."""

    number: int
    at: str
    slot: str
    object: str
    type: str
    rule: str
    language: str
    text: str
    path: tuple[str, ...]
    speech: bool
    vibration: bool


class Care(Struct, kw_only=True):
    """All that could tell of someone's health. `rules` names the rule behind each result."""

    assignment: Assignment
    needs: list[str]
    path: tuple[str, ...]
    refuge: str | None
    task: str | None
    helper: str | None
    instruction: str | None
    rules: dict[str, str]


class Aboard(Struct, kw_only=True):
    """`located_by` says where `zone` comes from. `care` is left out for viewers."""

    id: str
    name: str
    type: str
    language: str
    zone: str | None
    located_by: str
    station: str | None
    mustered: bool
    at_post: bool
    care: Care | None = None


class PeopleQuery(Struct):
    text: Words = ""
    missing: bool = False
    zone: Id | None = None
    station: Id | None = None
    crew: bool | None = None
    unanswered: bool = False
    offset: Number = 0
    limit: Number | None = None


class People(Struct):
    """`total` counts those beyond the limit too."""

    total: int
    people: list[Aboard]


class Who(Struct):
    id: Id


class Record(Struct):
    person: Aboard
    messages: list[Message]


class Placing(Struct, forbid_unknown_fields=True):
    """Without a zone, they are counted at the station to which they were sent."""

    people: Annotated[list[Id], Meta(min_length=1, max_length=100_000)]
    zone: Id | None = None


class Blocking(Struct, forbid_unknown_fields=True):
    zone: Id
    blocked: bool = True


class Effect(Struct):
    """How many people got a new route, how many lost theirs, and the messages stored."""

    rerouted: int
    stranded: int
    messages: int


class PhaseOrder(Struct, forbid_unknown_fields=True):
    phase: Annotated[int, Meta(ge=2, le=6)]


class Report(Struct, forbid_unknown_fields=True):
    """`hazard` and `delay` are about a zone, and `help` about a person."""

    kind: Literal["hazard", "delay", "help"]
    zone: Id | None = None
    person: Id | None = None
    note: Words = ""


class Task(Struct, kw_only=True):
    """`rule` opened it and `crew_rule` chose its crew. The lowest `urgency` is the most urgent."""

    number: int
    kind: str
    urgency: int
    state: TaskState
    overdue: bool
    zone: str | None
    person: str | None
    person_name: str
    needs: list[str]
    crew: str | None
    crew_name: str
    note: str
    opened: str
    rule: str
    crew_rule: str


class TaskQuery(Struct):
    """`unattended` asks for the incidents alone that no crew member has confirmed."""

    unattended: bool = False


class TaskOrder(Struct, forbid_unknown_fields=True):
    """Give it to `crew`, or record a `step` that was reported by radio, or both."""

    number: Number
    crew: Id | None = None
    step: Step | None = None
    station: Id | None = None


class Counts(Struct, kw_only=True):
    """`missing` is everyone who is neither at a station nor, for crew, confirmed at their post."""

    aboard: int = 0
    passengers: int = 0
    crew: int = 0
    mustered: int = 0
    at_post: int = 0
    missing: int = 0
    waiting: int = 0
    cut_off: int = 0
    unlocated: int = 0
    tasks: int = 0
    tasks_unassigned: int = 0


class StationCount(Struct, kw_only=True):
    """`expected` includes those `mustered`."""

    id: str
    name: str
    capacity: int | None
    expected: int
    mustered: int
    blocked: bool


class BlockedZone(Struct, frozen=True):
    """`rule` is empty when an officer blocked it."""

    zone: str
    by: str
    rule: str
    at: str
    phase: int


class Board(Struct, kw_only=True):
    """No names. `zones` gives the number of missing people in each zone that has any."""

    phase: int
    phase_name: str
    emergency: str | None
    drill: bool
    since: str | None
    has_plan: bool
    counts: Counts
    stations: list[StationCount]
    blocked: list[BlockedZone]
    zones: dict[str, int]
    unanswered: int


class Line(Struct, kw_only=True):
    """`thread` is 2.1, 8.5, `reports`, or `person:` and an ID. `person` is None for the bridge."""

    number: int
    at: str
    thread: str
    person: str | None
    author: str
    text: str
    rule: str


class LineQuery(Struct):
    thread: Id | None = None
    limit: Annotated[int, Meta(ge=1, le=10_000)] = 200


class Saying(Struct, forbid_unknown_fields=True):
    thread: Id
    text: Words


class PersonalLink(Struct, kw_only=True):
    """`url` is a path alone, unless the settings give `phone_url`."""

    id: str
    name: str
    language: str
    url: str


class LinkQuery(Struct):
    id: list[Id] = []


class Proof(Struct, kw_only=True):
    """`gaps` are cases without a safe instruction. `cut_off` lists, by blocked zone, the other
    zones that then have no way to a station: their people wait, and become crew tasks."""

    ok: bool
    zones: int
    blockages: int
    profiles: int
    languages: list[str]
    gaps: list[str]
    warnings: list[str]
    cut_off: dict[str, list[str]]


class Job(Struct):
    """A crew member's task. With `to_station`, it is done when its person is at a station."""

    number: int
    state: TaskState
    about_person: bool
    to_station: bool
    station: str | None


class Phone(Struct, kw_only=True):
    """What one person's page shows. `current` holds the messages that stand, by slot."""

    version: str
    ship: str
    name: str
    language: str
    crew: bool
    phase: int
    drill: bool
    zone: str | None
    mustered: bool
    at_post: bool
    asked_for_help: bool
    path: tuple[str, ...]
    blocked: list[str]
    current: dict[str, Message]
    earlier: list[Message]
    job: Job | None
    threads: dict[str, list[Line]]


class PhoneQuery(Struct):
    """With the `version` that the caller has, the answer waits up to 25 s for a newer one."""

    version: Annotated[str, Meta(max_length=100)] = ""


class PhoneAction(Struct, forbid_unknown_fields=True):
    """A `say` that repeats its `nonce` is stored once."""

    action: Literal["help", "safe", "locate", "language", "say", "at_post", "count"] | Step
    zone: Id = ""
    person: Id = ""
    task: Number = 0
    language: Annotated[str, Meta(max_length=10)] = ""
    thread: Id = ""
    text: Words = ""
    nonce: Annotated[str, Meta(pattern=r"^[\w-]{0,64}\Z")] = ""
