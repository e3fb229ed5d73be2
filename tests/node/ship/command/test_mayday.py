"""The mayday, from the component that prepares it to the rescue centre that answers."""

import asyncio
import logging

import pytest
from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.ship import simulator
from talaia.formats.ship.mayday import Mayday, mayday_of
from talaia.wire.api.alerts import AlertPolicy
from talaia.wire.api.ship_command import MaydayOrder, MaydayUpdate
from talaia.wire.errors import DiskFull
from tests.node.ship.command.support import (
    MMSI,
    NAME,
    account,
    add_ferry,
    add_rescue,
    alerts_at,
    command_of,
    join_workgroup,
    run_aground,
)
from tests.support.checks import refused
from tests.support.waiting import eventually


async def progress(ferry):
    return {each.recipient: each.state for each in (await ferry.api.mayday()).mayday.deliveries}


async def test_a_prepared_mayday_goes_when_the_master_confirms_it_and_is_answered(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    brigade = await federation.add("Bombers", discipline="fire")
    await ferry.api.set_alert_policy(AlertPolicy(second_person=True))
    await run_aground(ferry)

    prepared = await ferry.api.mayday()
    assert (prepared.state, prepared.reach, prepared.warnings) == ("prepared", ["MRCC"], [])
    assert [each.subject for each in await ferry.waiting()] == ["mayday"]
    assert await ferry.api.alerts() == await ferry.api.workgroups() == []
    async with await account(ferry, "Mate", "operator") as mate:
        await refused(mate.send_mayday(), "forbidden")

    async with await account(ferry, "Master", "approver") as master:
        twice = await asyncio.gather(*(master.send_mayday(MaydayOrder(injured=4)) for _ in "12"))
    assert sorted(len(each.warnings) for each in twice) == [0, 1]
    (alert,) = await alerts_at(rescue, 1)
    (group,) = await ferry.api.workgroups()
    told, weather = mayday_of(alert), (await ferry.api.bridge()).weather
    assert replace(told, position_time=None, weather=None) == Mayday(
        ship_name=NAME,
        mmsi=MMSI,
        call_sign="EAMR",
        latitude=42.317,
        longitude=3.334,
        incident_type="Grounding, hull breached",
        assistance_required="Tugs and rescue boats",
        passengers=simulator.PASSENGERS,
        crew=simulator.CREW,
        injured=4,
        damage_extent="Two compartments flooding",
        wind_speed_knots=weather.wind_speed_knots,
        wave_height_metres=weather.wave_height_metres,
        visibility_km=weather.visibility_km,
        temperature_celsius=weather.temperature_celsius,
        workgroup=group.id,
    )
    assert told.position_time and f"wind {weather.wind_speed_knots:g} kn" in told.weather
    french = cap.info_for(alert, "fr")
    assert (alert.status, french.urgency, french.severity) == ("Actual", "Immediate", "Extreme")
    assert "Position : 42°19.02'N 003°20.04'E" in french.description

    await eventually(lambda: progress(ferry), {"MRCC": "delivered"})
    await rescue.api.acknowledge_alert((await rescue.api.alerts())[0].id)
    await eventually(lambda: progress(ferry), {"MRCC": "acknowledged"})
    assert await join_workgroup(rescue) == group.id

    async def scenario(field):
        return (await rescue.api.workgroup(group.id)).scenario.get(field)

    await eventually(lambda: scenario("Passengers"), simulator.PASSENGERS)
    ship = (await rescue.api.workgroup(group.id)).features["ship"]
    assert ship["geometry"]["coordinates"] == [3.334, 42.317]
    await ferry.api.declare_status(2, "fire")
    await eventually(lambda: scenario("Evacuation status"), "2, mustering")

    state = await ferry.api.update_mayday(MaydayUpdate(injured=9, damage_extent=""))
    assert (state.mayday.joined, state.mayday.acknowledged_by) == (["MRCC"], ["MRCC"])
    assert "Nothing has changed" in (await ferry.api.update_mayday()).warnings[0]
    update = (await alerts_at(rescue, 2))[1]
    assert update.msg_type == "Update"
    assert mayday_of(update) == replace(told, injured=9, damage_extent=None)
    await eventually(lambda: scenario("Injured"), 9)

    await ferry.api.cancel_mayday("Refloated", over=True)
    assert (await ferry.api.cancel_mayday()).mayday.state == "over"
    ending = cap.info_for((await alerts_at(rescue, 3))[2], "en")
    assert ending.response_type == ["AllClear"] and "Reason: Refloated" in ending.description
    assert [each.state for each in await rescue.api.alerts()][1:] == ["superseded"] * 2
    await refused(ferry.api.update_mayday(), "conflict")
    assert await brigade.api.alerts() == await brigade.api.workgroups() == []

    # The radio gateway heard the call and its update, and neither prepared another mayday.
    on_the_bus = (await ferry.api.ship_page("mayday-message")).messages
    assert [each.message["injured_people"] for each in on_the_bus if each.origin == "node"] == [
        4,
        9,
    ]
    assert (await ferry.api.mayday()).state == "none"


async def test_it_is_sent_knowing_nothing_with_nobody_in_reach_and_survives_a_kill(processes):
    ferry, rescue = await add_ferry(processes), await add_rescue(processes)
    await asyncio.gather(processes.catalogue.stop(), rescue.stop())

    sent = (await ferry.api.send_mayday()).mayday
    assert await progress(ferry) == {"MRCC": "queued"}
    await ferry.kill()
    await asyncio.gather(ferry.start(), rescue.start())
    assert (await ferry.api.send_mayday()).mayday.id == sent.id

    # The catalogue never comes back.
    (alert,) = await alerts_at(rescue, 1)
    known = Mayday(ship_name=NAME, mmsi=MMSI, call_sign="EAMR", workgroup=sent.workgroup)
    assert mayday_of(alert) == known
    assert "Position: unknown" in cap.info_for(alert, "en").description
    assert await join_workgroup(rescue) == sent.workgroup
    await eventually(lambda: progress(ferry), {"MRCC": "delivered"})
    assert len(await ferry.api.alerts()) == len(await ferry.api.workgroups()) == 1


async def test_a_failure_in_the_middle_leaves_nothing_and_a_side_fault_stops_nothing(
    federation, monkeypatch, caplog
):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    await run_aground(ferry)

    def no_room(*_, **__):
        raise DiskFull("Full")

    with monkeypatch.context() as patch:
        patch.setattr(ferry.core.outbox, "send", no_room)
        await refused(ferry.api.send_mayday(), "disk_full")
    assert await ferry.api.alerts() == await ferry.api.workgroups() == []
    assert (await ferry.api.mayday()).state == "prepared"

    command_of(ferry).shore.people_aboard = lambda tx: 1 / 0
    with caplog.at_level(logging.CRITICAL, "talaia"):
        await ferry.api.send_mayday()
    assert mayday_of((await alerts_at(rescue, 1))[0]).passengers == simulator.PASSENGERS
    assert len(await ferry.api.workgroups()) == 1


async def test_a_rescue_centre_that_becomes_known_later_gets_it(federation):
    ferry = await add_ferry(federation)
    command_of(ferry).shore.people_aboard = lambda tx: (300, 20)
    state = await ferry.api.send_mayday(MaydayOrder(crew=21, latitude=-33.5, longitude=-71.75))
    assert state.state == "active" and "No known unit is a rescue centre" in state.warnings[0]

    rescue = await add_rescue(federation)
    (alert,) = await alerts_at(rescue, 1)
    told = mayday_of(alert)
    assert (told.passengers, told.crew, told.latitude) == (300, 21, -33.5)
    assert alert.info[0].area[0].area_desc == "33°30.00'S 071°45.00'W"
    assert await join_workgroup(rescue) == told.workgroup

    # The ordinary alert commands end it too.
    await ferry.api.cancel_alerts([(await ferry.api.mayday()).mayday.alert])
    assert (await ferry.api.mayday()).mayday.state == "cancelled"
    assert mayday_of((await alerts_at(rescue, 2))[1]).mmsi == MMSI


async def test_a_drill_stays_off_the_radio_and_gives_way_to_a_real_mayday(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    await ferry.api.declare_status(2, "Fire", drill=True)
    await ferry.api.send_mayday(MaydayOrder(injured=50))
    (drill,) = await alerts_at(rescue, 1)
    assert drill.status == "Exercise" and drill.info[0].headline.startswith("EXERCISE")
    assert mayday_of(drill).incident_type == "fire"
    assert (await ferry.api.ship_page("mayday-message")).messages == []

    await ferry.api.send_mayday(MaydayOrder(drill=False))
    _, ending, real = await alerts_at(rescue, 3)
    assert (ending.msg_type, ending.status) == ("Cancel", "Exercise")
    assert (real.msg_type, real.status, mayday_of(real).injured) == ("Alert", "Actual", None)
    await refused(ferry.api.send_mayday(MaydayOrder(drill=True)), "conflict")


async def test_awkward_words_do_not_hold_it_up(federation):
    name = "Unit=MRCC/<Ελυρος>{%}\x07"
    ferry, rescue = await add_ferry(federation, name), await add_rescue(federation)
    proposed = {
        "ship_name": "Another",
        "incident_type": "<b>&\x00\x1b\ufffe" + "long " * 5000,
        "number_passengers": 10**15,
        "passenger_list": "Jordi Puig",
    }
    await ferry.api.ship_post("mayday-message", proposed)
    assert "names another ship, Another" in (await ferry.api.mayday()).warnings[0]
    await refused(ferry.api.send_mayday(MaydayOrder(latitude=1)), "bad_request")

    await ferry.api.send_mayday()
    (alert,) = await alerts_at(rescue, 1)
    told = mayday_of(alert)
    assert (told.ship_name, told.passengers) == (name[:-1], None)
    assert told.incident_type.startswith("<b>& long") and len(told.incident_type) == 500
    assert b"Jordi" not in cap.write_alert(alert) and cap.problems(alert) == []
    assert await join_workgroup(rescue) == told.workgroup


async def test_reports_wait_for_a_mayday_and_are_gathered_while_the_shore_is_away(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    shore = command_of(ferry).shore

    async def report(**values):
        await ferry.core.database.write(lambda tx: shore.report(tx, values))

    async def scenario():
        shown = (await rescue.api.workgroup(group)).scenario
        return shown.get("Mustered"), shown.get("Missing")

    async def written():
        history = await ferry.api.workgroup_history(group)
        return [each.value for each in history if each.subject == "Mustered"]

    await ferry.api.declare_status(2, drill=True)
    await report(Missing=7)
    await ferry.api.declare_status(0)
    await report(Mustered=1)
    with pytest.raises(Exception, match="Casualties"):
        await report(Casualties="some")
    await ferry.api.send_mayday()
    group = await join_workgroup(rescue)
    await eventually(scenario, (1, None))

    await ferry.settled()
    await rescue.stop()
    for count in range(2, 41):
        await report(Mustered=count)
    await rescue.start()
    await eventually(scenario, (40, None))
    assert len(await written()) <= 3
