"""Who goes which way, and who gets another."""

import itertools
import math
import random
from collections import Counter

import pytest

from talaia.node.evacuation.policy import Policy, packaged_policy
from talaia.node.evacuation.state import Changes
from tests.node.evacuation.support import after, crew, muster_of, person, plan_of, told

FIFTEEN = [
    "9G1 S9-8.1 S8-7.1 7BG2 7BG1",
    *(f"8G{number} S8-7.1 7BG2 7BG1" for number in (1, 2, 3)),
    *(f"8G{number} S8-7.2 7BG2 7BG1" for number in (4, 5)),
    *(f"8G{number} S8-7.3 7BG1" for number in (6, 7)),
    *(f"8G{number} S8-7.4 7BG1" for number in (8, 9, 10)),
    "7G1 7G2 7G3 7G4 7BG1",
    "7G2 7G3 7G4 7BG1",
    "7G3 7G4 7BG1",
    "7G4 7BG1",
]


def test_the_graph_gives_the_policys_fifteen_routes():
    routes = [tuple(route.split()) for route in FIFTEEN]
    plan = plan_of(" ".join(">10>".join(route) for route in routes), ["7BG1"])
    muster = muster_of(*(person(route[0], route[0]) for route in routes), plan=plan)
    assert [state.path for state in muster.states.values()] == routes
    assert len(routes) == 15


def test_a_blockage_reroutes_exactly_those_who_have_yet_to_pass_it():
    muster = muster_of(person("behind"), person("past"), person("elsewhere", "far"))
    assert after(muster, lambda: muster.track("past", "near", 1)) == {}
    assert after(muster, lambda: muster.set_blocked("cabin", False)) == {}
    after(muster, lambda: muster.track("past", "A", 2))
    assert after(muster, lambda: muster.set_blocked("near", True)) == {"behind": ["6.9"]}
    assert told(muster, "behind").path == ("cabin", "hall", "far", "A")
    assert "Do not go through near" in told(muster, "behind").text
    assert muster.states["behind"].route_rule == "2.2"
    assert after(muster, lambda: muster.set_blocked("near", False)) == {}


def test_someone_in_a_blocked_zone_is_led_out_of_it():
    muster = muster_of(person("walks", "hall"), person("sat", "A"), blocked=["hall", "A"])
    assert told(muster, "walks").path == ("hall", "far", "B")
    assert told(muster, "sat").path == ("A", "far", "B")
    assert "Leave it now" in told(muster, "sat").text


def test_with_no_way_out_they_wait_until_there_is_one():
    muster = muster_of(person("cut"), person("inside", "hall"), blocked=["hall", "near", "far"])
    assert [muster.task_of(id).kind for id in muster.people] == ["trapped"] * 2
    assert {muster.assignment_of(id) for id in muster.people} == {"wait_help"}
    assert "go to cabin" in told(muster, "inside").text
    after(muster, *(lambda z=zone: muster.set_blocked(z, False) for zone in ("hall", "far")))
    assert muster.tasks == {} and told(muster, "cut").path[-1] == "A"


def test_someone_with_no_position_is_a_task_until_they_are_seen():
    muster = muster_of(person("lost", "moon"))
    assert (muster.task_of("lost").kind, told(muster, "lost").object) == ("search", "6.5")
    assert after(muster, lambda: muster.move("lost", "hall", "phone")) == {"lost": ["6.3"]}
    assert muster.tasks == {}


def test_places_go_first_to_those_who_need_help_and_the_rest_wait_for_one():
    people = [person("a", "hall"), person("b", "hall"), person("chair", mobility="unable_to_walk")]
    muster = muster_of(*people, plan=plan_of(A=1, B=1))
    assert [state.station for state in muster.states.values()] == ["B", None, "A"]
    assert muster.task_of("b").kind == "no_room"
    after(muster, lambda: muster.set_blocked("cabin", True), lambda: muster.move("a", "A", "crew"))
    assert muster.states["b"].station == "B" and muster.task_of("b") is None


def test_someone_walks_on_through_a_full_station():
    muster = muster_of(person("a", "A"), person("b"), plan=plan_of("cabin>5>A>5>B", A=1))
    assert after(muster, lambda: muster.track("b", "A", 1)) == {}
    assert not muster.states["b"].mustered


def test_someone_who_strays_gets_a_route_from_where_they_are():
    muster = muster_of(person("a"))
    assert after(muster, lambda: muster.track("a", "far", 5)) == {"a": ["6.3"]}
    assert (told(muster, "a").path, muster.states["a"].route_rule) == (("far", "A"), "2.4")
    assert after(muster, lambda: muster.track("a", "cabin", 4)) == {}


def test_only_a_witness_counts_someone_in_and_a_forgotten_phone_does_not_undo_it():
    muster = muster_of(person("listed", "A"), person("a"))
    after(muster, lambda: muster.track("a", "cabin", 1), lambda: muster.move("a", "A", "phone"))
    assert not any(state.mustered for state in muster.states.values())
    after(muster, lambda: muster.move("a", "A", "crew"))
    assert after(muster, lambda: muster.track("a", "cabin", 2)) == {}
    assert muster.states["a"].mustered


def test_a_ship_may_prefer_a_detour_to_another_station():
    plan = plan_of("cabin>5>near>5>A cabin>20>B cabin>30>A")
    text = packaged_policy().text.replace("detour_metres = 0", "detour_metres = 50")
    for policy, station in ((None, "B"), (Policy(text), "A")):
        muster = muster_of(person("a"), plan=plan, blocked=["near"], policy=policy)
        assert muster.states["a"].station == station


def shortest(plan, blocked):
    metres = {id: 0 if id in plan.stations and id not in blocked else math.inf for id in plan.zones}
    for _, here in itertools.product(plan.zones, plan.zones):
        for there, step in plan.neighbours[here].items():
            if there not in blocked:
                metres[here] = min(metres[here], step + metres[there])
    return metres


@pytest.mark.parametrize("seed", range(25))
def test_on_any_plan_routes_are_sound_and_only_the_affected_are_told(seed):
    chance, zones = random.Random(seed), [*"ABC", *(f"z{number}" for number in range(9))]
    links = [f"{zone}>{chance.randint(1, 30)}>{chance.choice(zones)}" for zone in zones * 2]
    limits = {id: chance.randint(0, 20) for id in "ABC"} if seed % 2 else {}
    plan = plan_of(" ".join(chance.sample(links[12:], 4) + links[:12]), "ABC", **limits)
    muster = muster_of(*(person(str(n), chance.choice(zones)) for n in range(40)), plan=plan)
    blocked = set()
    for zone in chance.sample(zones, 4):
        before = {id: state.path for id, state in muster.states.items()}
        blocked.add(zone)
        sent = after(muster, lambda zone=zone: muster.set_blocked(zone, True))
        best, taken = shortest(plan, blocked), Counter(s.station for s in muster.states.values())
        assert all(taken[id] <= limit for id, limit in limits.items())
        for id, state in muster.states.items():
            if before[id]:
                assert (id in sent) == (zone in before[id])
                assert zone in before[id] or state.path == before[id]
            if state.path:
                assert blocked.isdisjoint(state.path[1:] or state.path)
                assert state.path[0] == state.zone and state.station in "ABC"
                assert limits or plan.metres(state.path) == best[state.zone]
                continue
            assert muster.task_of(id) and told(muster, id).text
            spare = [s for s in "ABC" if taken[s] < limits.get(s, 99)]
            full = set("ABC") - set(spare)
            plan.stations, every = spare, plan.stations
            assert shortest(plan, blocked)[state.zone] == math.inf, full
            plan.stations = every


def test_crew_take_no_place_that_a_passenger_needs():
    muster = muster_of(crew("c", "near"), person("p"), plan=plan_of(A=1, B=0))
    assert [state.station for state in muster.states.values()] == [None, "A"]


def test_once_boarding_begins_full_stations_keep_nobody_below():
    muster = muster_of(person("p"), plan=plan_of(A=0, B=0))
    assert "are full" in told(muster, "p").text
    after(muster, lambda: muster.set_status(3, None, False))
    assert "Follow the green signs" in told(muster, "p").text


def test_someone_who_strays_to_a_full_station_and_can_go_no_further_is_counted():
    plan = plan_of("cabin>5>A cabin>9>B", A=1, B=0)
    muster = muster_of(person("p"), plan=plan, blocked=["cabin"])
    assert after(muster, lambda: muster.track("p", "B", 1)) == {"p": ["6.3"]}
    assert muster.states["p"].mustered and muster.tasks == {}


@pytest.mark.parametrize("seed", range(10))
def test_people_who_are_worded_together_get_what_each_would_get_alone(seed):
    chance, plan = random.Random(seed), plan_of(A=12, B=12)
    zones, needs = [*plan.zones], ["", "", "visually_impaired"]
    muster = muster_of(
        *(person(f"p{n}", chance.choice(zones), mobility=chance.choice(needs)) for n in range(25)),
        *(crew(f"c{n}", chance.choice([*zones, ""])) for n in range(12)),
        plan=plan,
    )
    for at in range(8):
        muster.set_blocked(chance.choice(zones), chance.random() < 0.6)
        for id in chance.sample(list(muster.people), 6):
            muster.track(id, chance.choice(zones), at)
        muster.settle()
        muster.changes = Changes()
        for id in muster.people:
            muster.writer.tell(muster, [id])
        assert muster.changes.messages == {}
