"""The second rule family at work: who gets a route, and who gets a new one."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from talaia.node.evacuation.facts import RouteFacts
from talaia.node.evacuation.routing import Party
from talaia.node.evacuation.state import WITNESSES, State, ahead
from talaia.node.evacuation.working import Working


def route(muster: Working, events: Mapping[str, str]) -> None:
    """Review these people's routes. One that is still good is never changed without a rule."""
    parties: dict[Party, list[str]] = defaultdict(list)
    has_freed_a_place = False
    taken = _places_taken(muster) if events else Counter()
    for id, event in events.items():
        state = muster.states[id]
        path, station = state.path, state.station
        state.mustered = _is_mustered(muster, state, taken)
        if party := _review(muster, id, state, event):
            parties[party].append(id)
        if state.path is not path and state.station != station:
            taken[station] -= 1
            taken[state.station] += 1
            has_freed_a_place |= station is not None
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


def _review(muster: Working, id: str, state: State, event: str) -> Party | None:
    blocked, zone = muster.situation.blocked, state.zone
    left = ahead(state.path, zone)
    # Their own zone is behind them with the first step, unless it is where they were to stay.
    obstacle = next(filter(blocked.__contains__, left[1:] or left), None)
    facts = RouteFacts(
        position_known=zone is not None,
        in_blocked_zone=zone in blocked,
        has_route=bool(state.path),
        route_blocked=obstacle is not None,
        off_route=bool(state.path) and not left,
    )
    rule = muster.policy.deciding("route", event or "position_changed", facts)
    if state.mustered and zone is not None:
        state.path, state.diverted_by, state.refuge = (zone,), None, None
        state.route_rule = rule.id if rule else state.route_rule
        return None
    if rule is None and left and obstacle is None:
        return None
    station = state.station
    state.path, state.diverted_by, state.refuge = (), obstacle, None
    state.route_rule = rule.id if rule else ""
    if rule is None or zone is None:
        return None
    needs_help = muster.policy.profile(muster.people[id].health).assignment == "wait_help"
    return Party(zone, needs_help, station, rule.then.detour_metres)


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
            if party.station is not None:
                muster.changes.rerouted += bool(state.path)
                muster.changes.stranded += not state.path


def _seat_those_without_room(muster: Working) -> None:
    parties: dict[Party, list[str]] = defaultdict(list)
    for id, state in muster.states.items():
        if not state.path and state.route_rule and state.zone is not None:
            profile = muster.policy.profile(muster.people[id].health)
            parties[Party(state.zone, profile.assignment == "wait_help")].append(id)
    _share_out(muster, parties)
