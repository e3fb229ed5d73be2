"""The proof that nobody is left without an instruction.

It has two halves, which together cover every case, because routes depend on no profile or language
(but for who chooses first), and no rule can see which zone it is about.

- For the policy: every profile, language and type, in every kind of position and every phase.
- For the ship: every zone under every single blockage.

Both run the real code, and judge its results by a flood fill of their own.
"""

import itertools
from collections.abc import Iterator, Set

from msgspec.structs import replace

from talaia.node.evacuation import tasks
from talaia.node.evacuation.facts import UNRECOGNISED
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import LANGUAGES, NEEDS, Health, Person
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import LAST_RESORT, Policy
from talaia.node.evacuation.rehearsal import rehearse
from talaia.node.evacuation.state import ahead
from talaia.wire.api.evacuation import Link, Proof, ShipPlan, Zone

MAX_GAPS = 100
_MOST_NAMED = 10
# With the stair blocked: a cabin cut off, a hall with a detour. With the door too: no way out.
_LINKS = "cabin-door door-stair stair-near hall-stair hall-aft aft-far"
_BLOCKAGES = ((), ("stair",), ("stair", "door"), ("near",), ("door", "cabin"))


def prove(plan: Plan, policy: Policy, people: int = 0) -> Proof:
    gaps, cut_off = policy_gaps(policy), {}
    stranded = plan.zones.keys() - _reaching(plan, set())
    roomy = Plan(
        ShipPlan([replace(z, capacity=None) for z in plan.source.zones], plan.source.links)
    )
    probes = [Person(zone, zone=zone) for zone in plan.zones]
    calm = rehearse(roomy, policy, probes)
    gaps += (f"With nothing blocked, in {id}: {fault}." for id, fault in _faults(calm))
    for zone in plan.zones:
        muster = calm.fork()
        muster.set_blocked(zone, True)
        muster.settle()
        gaps += (f"With {zone} blocked, in {id}: {fault}." for id, fault in _faults(muster))
        del gaps[MAX_GAPS:]
        if lost := sorted(plan.zones.keys() - _reaching(plan, {zone}) - stranded - {zone}):
            cut_off[zone] = lost
    return Proof(
        ok=not gaps,
        zones=len(plan.zones),
        blockages=len(plan.zones),
        profiles=len(_all_profiles()),
        languages=list(LANGUAGES),
        gaps=gaps,
        warnings=weak_points(plan) + lack_of_room(plan, people),
        cut_off=cut_off,
    )


def weak_points(plan: Plan) -> list[str]:
    stranded = sorted(plan.zones.keys() - _reaching(plan, set()))
    more = f" and {len(stranded) - _MOST_NAMED} more" if len(stranded) > _MOST_NAMED else ""
    named = ", ".join(stranded[:_MOST_NAMED]) + more
    return [f"No link leads from {named} to a station: people there wait."] if stranded else []


def lack_of_room(plan: Plan, people: int) -> list[str]:
    places = {id: plan.zones[id].capacity for id in plan.stations}
    for closed in (None, *plan.stations) if len(places) > 1 else (None,):
        left = [capacity for id, capacity in places.items() if id != closed]
        if None not in left and (room := sum(filter(None, left))) < people:
            which = "The stations" if closed is None else f"With {closed} blocked, the others"
            return [f"{which} have {room:,} places for {people:,} people. The rest would wait."]
    return []


def policy_gaps(policy: Policy) -> list[str]:
    """Each kind of fault once, with the first case that shows it."""
    gaps: dict[str, str] = {}
    # The words can tell profiles apart only by these two things.
    sorts = {
        (policy.profile(h).assignment, "visually_impaired" in h[1]): h for h in _all_profiles()
    }
    for health in _all_profiles():
        if policy.profile(health).rule == LAST_RESORT:
            gaps.setdefault("profile", f"No profile rule covers {_health(health)}.")
    if policy.first("open_task", "help_asked", {}) is None:
        gaps["help"] = "No rule opens a task when someone asks for help."
    ends = [link.split("-") for link in _LINKS.split()]
    zones = dict.fromkeys(itertools.chain(*ends))
    cases = list(itertools.product([*zones, ""], sorts.values(), LANGUAGES, (False, True)))
    people = [
        Person(str(number), "", crew, (language,), zone, *health)
        for number, (zone, health, language, crew) in enumerate(cases)
    ]
    for capacity, blocked in [*((None, each) for each in _BLOCKAGES), (0, ())]:
        places = [Zone(id, "1", 0, 0, "", id in ("near", "far"), capacity) for id in zones]
        plan = Plan(ShipPlan(places, [Link(start, to, 10) for start, to in ends]))
        for muster, stage in _stages(rehearse(plan, policy, people, blocked, "fire")):
            for id, fault in _faults(muster):
                case = f"{_person(muster, id)}, in phase {muster.situation.phase}{stage}"
                gaps.setdefault(fault, f"{case}: {fault}.")
    return list(gaps.values())[:MAX_GAPS]


def _stages(start: Muster) -> Iterator[tuple[Muster, str]]:
    """Take one muster through all that can happen in it."""
    muster = start.fork()
    for status, drill in itertools.product((2, 3, 4), (False, True)):
        muster.set_status(status, "fire", drill)
        muster.settle()
        yield muster, " of a drill" if drill else ""
    for status in (2, 3):
        muster = start.fork()
        muster.set_status(status, "fire", False)
        passengers = [id for id, person in muster.people.items() if not person.crew]
        for state in ("accepted", "reached"):
            for task in muster.tasks.values():
                if task.crew is not None:
                    task.state = state
                    muster.touch_task(task)
            muster.settle()
            yield muster, f", once crew have {state} their tasks"
        for id in passengers:
            tasks.report_person(muster, "help_asked", id)
        muster.settle()
        yield muster, ", after asking for help"
        for id, where in muster.states.items():
            if theirs := muster.task_of(id):
                tasks.close(muster, theirs, "done")
            if where.station:
                muster.move(id, where.station, "crew")
        muster.settle()
        yield muster, ", after arriving"


def _faults(muster: Muster) -> Iterator[tuple[str, str]]:
    plan, blocked = muster.plan, muster.situation.blocked.keys()
    reaching = _reaching(plan, blocked)
    has_limits = any(plan.zones[id].capacity is not None for id in plan.stations)
    for id, state in muster.states.items():
        told, path = muster.current(id), ahead(state.path, state.zone)
        if "instruction" not in told or told["instruction"].draft.rule == LAST_RESORT:
            yield id, "no rule gives an instruction"
            continue
        said = told["instruction"].draft
        if "alert" not in told:
            yield id, "no rule gives the alert"
        for sent in told.values():
            if sent.draft.language != muster.language_of(id):
                yield id, f"rule {sent.draft.rule} has no text in {muster.language_of(id)}"
        if path and not _is_sound(plan, blocked, path):
            yield id, "the route is broken or blocked"
        if not path and state.zone in reaching and not has_limits:
            yield id, "there is a way to a station, but no rule gives a route"
        if muster.is_on_duty(id) or state.mustered:
            continue
        if muster.assignment_of(id) == "wait_help":
            if muster.task_of(id) is None:
                yield id, "they wait, but no rule opens a crew task"
        elif len(path) > 1 and ahead(said.path, state.zone) != path:
            yield id, f"rule {said.rule} does not show the route"


def _is_sound(plan: Plan, blocked: Set[str], path: tuple[str, ...]) -> bool:
    return (
        plan.zones[path[-1]].muster
        and blocked.isdisjoint(path[1:] or path)
        and all(there in plan.neighbours[here] for here, there in itertools.pairwise(path))
    )


def _reaching(plan: Plan, blocked: Set[str]) -> set[str]:
    """The zones from which some open station can be reached."""
    edge = [id for id in plan.stations if id not in blocked]
    found = set(edge)
    for zone in edge:
        new = plan.neighbours[zone].keys() - found
        found |= new
        edge += new - blocked
    return found


def _all_profiles() -> list[Health]:
    columns = ([(), *((value,) for value in (*values, UNRECOGNISED))] for values in NEEDS.values())
    return [(a, b, c) for a, b, c in itertools.product(*columns)]


def _health(health: Health) -> str:
    named = [f"{column} {need[0]}" for column, need in zip(NEEDS, health, strict=True) if need]
    return ", ".join(named) or "no needs"


def _person(muster: Muster, id: str) -> str:
    person, state = muster.people[id], muster.states[id]
    where = "with a route" if state.path else "with no route"
    if state.zone is None:
        where = "with no known position"
    elif state.zone in muster.situation.blocked:
        where = f"in a blocked zone, {where}"
    who = "A crew member" if person.crew else "A passenger"
    return f"{who} ({person.language}; {_health(person.health)}) {where}"
