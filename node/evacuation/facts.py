"""The events, facts and placeholders that an evacuation policy may speak of."""

from msgspec import Struct

from talaia.formats.rules import Choice, Fact, Facts, Flag, Number, Text
from talaia.node.evacuation.people import NEEDS

UNRECOGNISED = "unrecognised"
# These follow from a person's state, and end by themselves when it changes.
STANDING_TASKS = ("escort", "trapped", "no_room", "search", "contact")
INCIDENTS = ("alarm", "vitals", "assistance", "help")
ZONE_TASKS = ("hazard", "delay")
TASKS = (*STANDING_TASKS, *INCIDENTS, *ZONE_TASKS)
ROUTE_EVENTS = ("profile_completed", "zones_changed", "position_changed")
PHASE_EVENTS = tuple(f"phase_{number}" for number in range(1, 9))
SLOTS = ("alert", "advice", "instruction")
PLACEHOLDERS = (
    *("emergency", "station", "path", "metres", "blocked", "refuge", "post"),
    *("place", "who", "their_language", "needs", "trouble"),
)


class RouteFacts(Struct, frozen=True, gc=False):
    position_known: bool
    in_blocked_zone: bool
    has_route: bool
    route_blocked: bool
    off_route: bool


class NeedFacts(Struct, frozen=True, gc=False):
    type: str
    profile: str
    position_known: bool
    in_blocked_zone: bool
    has_route: bool
    reachable: bool
    at_post: bool


class MessageFacts(Struct, frozen=True, gc=False):
    """For crew with a job, `has_route` and `rerouted` are about the way that the job takes."""

    phase: int
    drill: bool
    type: str
    assignment: str
    visually_impaired: bool
    position_known: bool
    in_blocked_zone: bool
    has_route: bool
    has_refuge: bool
    rerouted: bool
    at_station: bool
    mustered: bool
    at_post: bool
    task: str
    incident: bool
    helper_coming: bool
    job: str
    job_located: bool
    job_reached: bool


_ASSIGNMENT, _TASK = Choice(("follow_path", "wait_help")), Choice(("none", *TASKS))
_NOT_FLAGS: Facts = {
    "phase": Number(),
    "type": Choice(("passenger", "crew")),
    "profile": _ASSIGNMENT,
    "assignment": _ASSIGNMENT,
    "task": _TASK,
    "job": _TASK,
}


def _declared(names: tuple[str, ...]) -> dict[str, Fact]:
    return {name: _NOT_FLAGS.get(name, Flag()) for name in names}


_RISK_ZONE: Facts = dict.fromkeys(("escape_route", "risk_of_delay", "group_performance"), Text())
# For each action: the events on which a rule may take it, and the facts that each event has.
EVENTS: dict[str, dict[str, Facts]] = {
    "assign": {
        "phase_4": {name: Choice(("none", *NEEDS[name], UNRECOGNISED)) for name in NEEDS},
    },
    "route": dict.fromkeys(ROUTE_EVENTS, _declared(RouteFacts.__struct_fields__)),
    "block": {"zone_assessed": _RISK_ZONE},
    "open_task": {
        "routed": _declared(NeedFacts.__struct_fields__),
        "bracelet_event": {"event": Number()},
        "bracelet_reading": dict.fromkeys(("heart_rate", "oxygen", "temperature"), Number()),
        "person_assessed": {"status": Text()},
        "zone_assessed": _RISK_ZONE,
        "help_asked": {},
        "hazard_reported": {},
        "delay_reported": {},
    },
    "send_crew": {"task_opened": {"task": _TASK, "duty": Text()}},
    "compose": {event: {"duty": Text()} for event in (*PHASE_EVENTS, "incident", "stand_down")},
    "say": {"composed": _declared(MessageFacts.__struct_fields__)},
}
