"""The status, the components' health, the alarms and the track."""

import logging
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from talaia.formats.ship import simulator
from talaia.node.ship.command import alarms, components, navigation
from talaia.node.ship.command.components import Answer, Watch, health_of
from talaia.node.ship.command.settings import CommandSettings
from talaia.wire.errors import BadSettings
from tests.node.ship.command.support import MMSI, account, add_ferry, answer, command_of, play
from tests.support.checks import refused
from tests.support.waiting import eventually

WATCH = Watch(now=1000, started=0, status_changed=0, switch_within_s=60, silent_after_s=90)


@pytest.mark.parametrize(
    ("answered", "expected", "times", "health"),
    [
        (Answer(1, 990), 1, {}, "ok"),
        (Answer(4, 990), None, {}, "ok"),
        (Answer(0, 990), 1, {}, "wrong_mode"),
        (Answer(1, 900), 1, {}, "silent"),
        (None, None, {}, "silent"),
        (None, 1, {"started": 950}, "awaited"),
        (Answer(1, 10), 1, {"started": 950}, "awaited"),
        (Answer(0, 970), 1, {"status_changed": 980}, "awaited"),
        (Answer(0, 990), 1, {"status_changed": 980}, "wrong_mode"),
        (Answer(0, 920), 1, {"status_changed": 930}, "wrong_mode"),
    ],
)
def test_health(answered, expected, times, health):
    assert health_of(answered, expected, WATCH._replace(**times)) == health


@pytest.mark.parametrize(
    "wrong", [{"components": {"X": "radar"}}, {"heartbeat_s": 90}, {"rescue_centres": ["a="]}]
)
def test_settings_that_cannot_work_are_refused(wrong):
    with pytest.raises(BadSettings):
        CommandSettings(**wrong).check()


async def said(ferry, topic):
    return [
        each.message["evacuation-status"] for each in (await ferry.api.ship_page(topic)).messages
    ]


async def test_only_the_master_sets_the_status_and_it_outlasts_a_restart(federation, caplog):
    ferry, changes = await add_ferry(federation), []
    hooks = command_of(ferry).coordinator.hooks
    hooks.append(lambda tx, change: changes.append((change.before.status, change.after.status)))
    async with await account(ferry, "Mate", "operator") as mate:
        await refused(mate.declare_status(1), "forbidden")
    await refused(ferry.api.declare_status(6), "bad_request")
    await ferry.api.ship_post("evacuation-coordinator", {"evacuation-status": 5})
    assert (await ferry.api.ship_status()).status == 0

    await ferry.api.declare_status(1, " Fire\n", drill=True)
    first = await ferry.api.declare_status(1)
    hooks.insert(0, lambda tx, change: 1 / 0)
    with caplog.at_level(logging.CRITICAL, "talaia"):
        second = await ferry.api.declare_status(3)
    assert changes == [(0, 1), (1, 3)]
    assert await said(ferry, "evacuation-coordinator") == [5, 1, 1, 3]

    await ferry.restart()
    assert await ferry.api.status_changes() == [first, second]
    assert await ferry.api.ship_status() == second
    assert (second.name, second.emergency, second.drill) == ("boarding", "fire", True)
    normal = await ferry.api.declare_status(0, "fire", drill=True)
    assert (normal.emergency, normal.drill) == (None, False)


async def test_components_are_called_and_the_silent_and_the_wrong_are_flagged(federation):
    listed = {"PIMM": "other", "Hull": "shm"}
    ferry = await add_ferry(federation, heartbeat_s=0.3, silent_after_s=2, components=listed)
    await ferry.api.declare_status(2)

    async def last_call():
        return (await said(ferry, "heartbeat-request"))[-1:]

    await eventually(last_call, [2])
    await ferry.api.discover_components()
    assert await said(ferry, "resource-discovery-request") == [0, 2]

    async def flagged():
        await answer(ferry, silent=["DSS"], stuck=["SRAP"])
        await ferry.api.ship_post(
            "heartbeat-response", {"component_id": "Hull", "operation_mode": 2}
        )
        found = (await ferry.api.ship_components()).components
        return [(each.id, each.health, each.mode, each.expected_mode) for each in found[:5]]

    await answer(ferry)
    expected = [
        ("DSS", "silent", 1, 1),
        ("Hull", "wrong_mode", 2, 1),
        ("PIMM", "silent", None, None),
        ("SRAP", "wrong_mode", 0, 2),
        ("PaMEAS", "ok", 1, 1),
    ]
    await eventually(flagged, expected, every_s=0.3)
    await ferry.api.forget_component("DSS")
    await refused(ferry.api.forget_component("DSS"), "not_found")
    await refused(ferry.api.forget_component("PIMM"), "conflict")


async def test_alarms_gather_and_nothing_grows_without_bound(federation, monkeypatch):
    monkeypatch.setattr(alarms, "MAX_ALARMS", 5)
    monkeypatch.setattr(components, "MAX_COMPONENTS", 600)
    monkeypatch.setattr(navigation, "MAX_TRACK_POINTS", 20)
    ferry, now = await add_ferry(federation), datetime.now(UTC)

    await play(ferry, simulator.falls(100, now) * 2)
    await ferry.api.ship_post("srap", {"Situation Assessment": "No sound GA"})
    (fall,) = await ferry.api.ship_alarms()
    assert (fall.source, fall.count) == ("Bracelets", 6)
    await ferry.api.acknowledge_alarms([fall.number])
    await refused(ferry.api.acknowledge_alarms([10**15]), "not_found")
    await play(ferry, simulator.falls(1, now))
    assert [(a.count, a.acknowledged_by) for a in await ferry.api.ship_alarms()] == [
        (1, None),
        (6, "admin"),
    ]
    await ferry.api.ship_post(
        "smart-camera-alarm", [{"ID": "c", "event-code": n} for n in range(4)]
    )
    assert [each.acknowledged for each in await ferry.api.ship_alarms()] == [None] * 5

    ids = [*map(simulator.bracelet_id, range(700))]
    for batch in (ids, ["shm_01"]):
        answers = [{"component_id": id, "operation_mode": 1} for id in batch]
        await ferry.api.ship_post("heartbeat-response", answers)
    found = (await ferry.api.bridge()).components
    assert (found.counts["wrong_mode"], found.components[0].id) == (600, "shm_01")

    # Another ship, and a report that comes late, are no part of the track.
    passage = list(simulator.passage(MMSI, now - simulator.PASSAGE))
    await play(ferry, [*passage, simulator.aground(MMSI, now)])
    astray = replace(simulator.aground(MMSI, now - timedelta(days=1)), latitude=10)
    await play(ferry, [astray, replace(astray, user_id=1, timestamp=now)])
    track = [(point.longitude, point.latitude) for point in await ferry.api.ship_track()]
    assert len(track) <= 20 and (track[0], track[-1]) == ((3.172, 42.25), (3.334, 42.317))
    assert (await ferry.api.bridge()).position.latitude == 42.317
