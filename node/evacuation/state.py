"""What is known of an evacuation at one moment. All of it is stored, and none of it does I/O."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec import Struct

from talaia.node.evacuation.facts import INCIDENTS
from talaia.node.evacuation.people import Person
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import Policy
from talaia.node.evacuation.routing import Path
from talaia.wire.api.evacuation import Assignment, BlockedZone, TaskState

# From this phase, everyone has a profile and a route. They are told of them from `MUSTERING`.
ACTIVATION, MUSTERING, EMBARKATION = 4, 6, 7
# The sources of a position that are good enough to count someone as mustered.
WITNESSES = ("tracking", "crew", "bridge")
# Conversations: the crew's two, their confirmations, and each person's own with the bridge.
CREW_THREADS, REPORTS, PRIVATE = ("2.1", "8.5"), "reports", "person:"


class Situation(Struct, kw_only=True):
    """`messages`, `tasks` and `lines` are the last numbers given out."""

    status: int = 0
    phase: int = 0
    emergency: str | None = None
    drill: bool = False
    since: float | None = None
    blocked: dict[str, BlockedZone] = {}
    # What the risk assessment last said of each zone.
    signals: dict[str, str] = {}
    messages: int = 0
    tasks: int = 0
    lines: int = 0
    crew_line: int = 0
    # What was said up to these numbers belongs to an earlier evacuation.
    old_messages: int = 0
    old_lines: int = 0


class State(Struct, omit_defaults=True, gc=False):
    """One person's. `path` is kept from where it was last told, and `zone` moves along it."""

    link: str = ""
    zone: str | None = None
    located_by: str = "manifest"
    # Where and when the positioning system last saw their device.
    tracked: str | None = None
    tracked_at: float = 0
    path: Path = ()
    route_rule: str = ""
    diverted_by: str | None = None
    refuge: str | None = None
    mustered: bool = False
    at_post: bool = False
    # A crew member who has let a task go unconfirmed, and has not been heard from since.
    silent: bool = False
    language: str = ""
    # The slots in which their latest message still stands.
    slots: tuple[str, ...] = ()
    stood_down: bool = False
    # The kinds of reading that are raising an alarm, so that each raises it once.
    signals: tuple[str, ...] = ()
    # How often their phone has done what it could otherwise do without end.
    acts: int = 0
    lines: int = 0
    unanswered: bool = False
    version: int = 0

    @property
    def station(self) -> str | None:
        return self.path[-1] if self.path else None

    @property
    def is_missing(self) -> bool:
        return not (self.mustered or self.at_post)


class Task(Struct, kw_only=True, omit_defaults=True, gc=False):
    """`path` is the crew member's way to it. `passed` lists those who declined or were silent."""

    number: int
    kind: str
    rule: str
    urgency: int
    opened: float
    one_crew_per_zone: bool = False
    person: str | None = None
    zone: str | None = None
    note: str = ""
    state: TaskState = "open"
    crew: str | None = None
    crew_rule: str = ""
    confirm_by: float = 0
    overdue: bool = False
    passed: tuple[str, ...] = ()
    path: Path = ()
    diverted_by: str | None = None

    @property
    def is_incident(self) -> bool:
        return self.kind in INCIDENTS

    @property
    def is_confirmed(self) -> bool:
        return self.state in ("accepted", "reached")


class Draft(Struct, frozen=True, array_like=True, gc=False, cache_hash=True):
    """A worded message. People in the same position share one."""

    slot: str
    object: str
    type: str
    rule: str
    language: str
    text: str
    path: Path = ()
    speech: bool = False
    vibration: bool = False
    bracelet: str = ""
    broadcast: bool = False


class Sent(Struct, frozen=True, gc=False):
    number: int
    at: float
    draft: Draft


class Said(NamedTuple):
    number: int
    thread: str
    person: str | None
    author: str
    text: str
    rule: str = ""
    nonce: str = ""


@dataclass
class Changes:
    """What has happened since the last save."""

    registered: set[str] = field(default_factory=set)
    removed: set[str] = field(default_factory=set)
    people: set[str] = field(default_factory=set)
    tasks: dict[int, Task] = field(default_factory=dict)
    messages: dict[str, tuple[Sent, ...]] = field(default_factory=dict)
    lines: list[Said] = field(default_factory=list)
    rerouted: int = 0
    stranded: int = 0
    # The whole ship is being told, so a broadcast reaches nobody twice.
    announcing: bool = False

    def sent(self) -> list[tuple[str, Sent]]:
        return [(id, sent) for id, theirs in self.messages.items() for sent in theirs]


@dataclass(eq=False)
class Picture:
    """`tasks` holds the open ones, `inbox` each person's latest messages, oldest first."""

    plan: Plan
    policy: Policy
    situation: Situation = field(default_factory=Situation)
    people: dict[str, Person] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)
    tasks: dict[int, Task] = field(default_factory=dict)
    inbox: dict[str, tuple[Sent, ...]] = field(default_factory=dict)
    # Open tasks' numbers, by the person they are about and by the crew member who has them.
    task_about: dict[str, int] = field(default_factory=dict)
    task_held: dict[str, int] = field(default_factory=dict)

    def task_of(self, id: str) -> Task | None:
        return self.tasks.get(self.task_about.get(id, 0))

    def job_of(self, id: str) -> Task | None:
        return self.tasks.get(self.task_held.get(id, 0))

    def language_of(self, id: str) -> str:
        return self.states[id].language or self.people[id].language

    def is_on_duty(self, id: str) -> bool:
        """Crew who need help themselves are guided as passengers are."""
        return self.people[id].crew and ((t := self.task_of(id)) is None or t.kind == "contact")

    def assignment_of(self, id: str) -> Assignment:
        if id in self.task_about or (
            self.situation.phase >= ACTIVATION and not self.states[id].path
        ):
            return "wait_help"
        return self.policy.profile(self.people[id].health).assignment

    def current(self, id: str) -> Mapping[str, Sent]:
        if not (slots := self.states[id].slots):
            return {}
        return {s.draft.slot: s for s in self.inbox.get(id, ()) if s.draft.slot in slots}

    def needs_of(self, id: str) -> list[str]:
        person = self.people[id]
        pregnancy = [f"{value} pregnancy" for value in person.pregnancy if value != "normal"]
        return [*person.medical, *person.mobility, *pregnancy]

    def way_of(self, id: str) -> tuple[Path, str | None]:
        """The path that someone is to walk, and the blocked zone that made it necessary."""
        job, state = self.job_of(id), self.states[id]
        if job is not None and job.state != "reached":
            return job.path, job.diverted_by
        if job is not None and job.person is not None:
            state = self.states[job.person]
        return state.path, state.diverted_by


def ahead(path: Path, zone: str | None) -> Path:
    """What is left of a path for someone in this zone. Empty if they are not on it."""
    return path[path.index(zone) :] if zone in path else ()


def private_thread(id: str) -> str:
    return f"{PRIVATE}{id}"
