"""The second rule family at work: who gets a route, and who gets a new one."""

import functools
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from talaia.node.evacuation.facts import RouteFacts
from talaia.node.evacuation.policy import Eca
from talaia.node.evacuation.routing import Party, Path
from talaia.node.evacuation.state import WITNESSES, State, ahead
from talaia.node.evacuation.working import Working


class _Verdict(NamedTuple):
    rule: Eca | None
    obstacle: str | None
    stands: bool


def route(muster: Working, events: Mapping[str, str]) -> None:
    """Review these people's routes. One that is still good is never changed without a rule."""
    parties: dict[Party, list[str]] = defaultdict(list)
    has_freed_a_place = False
    taken = _places_taken(muster) if events else Counter()
    judge = functools.cache(functools.partial(_judge, muster))
    for id, event in events.items():
        state = muster.states[id]
        zone, station = state.zone, state.path[-1] if state.path else None
        rule, obstacle, stands = judge(zone, state.path, event)
        state.mustered = state.located_by in WITNESSES and _is_mustered(muster, state, taken)
        if state.mustered:
            _count_in(state)
            state.route_rule = rule.id if rule else state.route_rule
            taken[zone] += 1
        elif stands:
            continue
        else:
            state.path, state.diverted_by, state.refuge = (), obstacle, None
            state.route_rule = rule.id if rule else ""
            if rule is not None and zone is not None:
                parties[Party(zone, _rank(muster, id), station, rule.then.detour_metres)].append(id)
        if station is not None:
            taken[station] -= 1
            has_freed_a_place |= state.station != station
    _share_out(muster, parties)
    if has_freed_a_place:
        _seat_those_without_room(muster)


def _places_taken(muster: Working) -> Counter[str | None]:
    return Counter([state.path[-1] for state in muster.states.values() if state.path])


def _is_mustered(muster: Working, state: State, taken: Counter[str | None]) -> bool:
    if state.zone is None or state.located_by not in WITNESSES:
        return False
    zone = muster.plan.zones[state.zone]
    if not zone.muster or zone.id in muster.situation.blocked:
        return False
    # Someone whose way leads through a full station walks on, unless the crew count them in.
    is_passing = state.located_by == "tracking" and state.station not in (None, zone.id)
    return not is_passing or zone.capacity is None or taken[zone.id] < zone.capacity


def _count_in(state: State) -> None:
    state.path, state.diverted_by, state.refuge = (state.zone or "",), None, None
    state.mustered = True


def _judge(muster: Working, zone: str | None, path: Path, event: str) -> _Verdict:
    blocked, left = muster.situation.blocked, ahead(path, zone)
    # Their own zone is behind them with the first step, unless it is where they were to stay.
    obstacle = next(filter(blocked.__contains__, left[1:] or left), None)
    facts = RouteFacts(
        position_known=zone is not None,
        in_blocked_zone=zone in blocked,
        has_route=bool(path),
        route_blocked=obstacle is not None,
        off_route=bool(path) and not left,
    )
    rule = muster.policy.deciding("route", event or "position_changed", facts)
    return _Verdict(rule, obstacle, rule is None and bool(left) and obstacle is None)


def _rank(muster: Working, id: str) -> int:
    """Crew come last: without a place they stay on duty, while a passenger would have to wait."""
    person = muster.people[id]
    if muster.policy.profile(person.health).assignment == "wait_help":
        return 0
    return 2 if person.crew else 1


def _share_out(muster: Working, parties: Mapping[Party, list[str]]) -> None:
    if not parties:
        return
    paths = muster.ways.share_out(parties, _places_taken(muster))
    muster.touched.update(paths)
    muster.changes.people.update(paths)
    for party, ids in parties.items():
        refuge = muster.ways.refuge(party.zone)
        for id in ids:
            state = muster.states[id]
            state.path = paths.get(id, ())
            state.refuge = None if state.path else refuge
            # Whoever is seen at a station and is not sent on counts there, even if it is full.
            if len(state.path) < 2 and _is_mustered(muster, state, Counter()):
                _count_in(state)
            if party.station is not None:
                muster.changes.rerouted += bool(state.path)
                muster.changes.stranded += not state.path


def _seat_those_without_room(muster: Working) -> None:
    parties: dict[Party, list[str]] = defaultdict(list)
    for id, state in muster.states.items():
        if not state.path and state.route_rule and state.zone is not None:
            parties[Party(state.zone, _rank(muster, id))].append(id)
    _share_out(muster, parties)
