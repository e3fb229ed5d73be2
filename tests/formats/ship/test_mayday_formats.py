"""A mayday as CAP, positions as seafarers write them, the modes, and the simulator."""

from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.errors import FormatError
from talaia.formats.ship import simulator, topics
from talaia.formats.ship.chart import nautical, read_position
from talaia.formats.ship.mayday import Mayday, from_parameters, mayday_of
from talaia.formats.ship.mayday_alert import LANGUAGES, mayday_draft
from talaia.formats.ship.modes import expected_mode, kind_of

NOW = datetime(2026, 3, 1, 12, tzinfo=UTC)
WHOLE = Mayday(
    ship_name="Ελυρος",
    mmsi=2_240_001,
    call_sign="null",
    latitude=0.0,
    longitude=-1e-05,
    position_time=NOW,
    incident_type="Fire & smoke",
    passengers=0,
    weather="Rough",
    temperature_celsius=-3.5,
    workgroup="ABCD1",
)


def sent(mayday, **options):
    options = {"identifier": "one", "incident": "one", "drill": False} | options
    draft = mayday_draft(mayday, sender="Ferry", onset=NOW, **options)
    alert = cap.build_alert(replace(draft, addresses="MRCC"), NOW)
    return cap.read_alert(cap.write_alert(alert)).alert


def test_a_mayday_comes_back_whole_and_is_worded_in_every_language():
    alert = sent(WHOLE)
    assert mayday_of(alert) == WHOLE
    assert sorted(info.language for info in alert.info) == sorted(LANGUAGES)
    assert len({info.description for info in alert.info}) == len(LANGUAGES)
    assert all(info.headline.startswith("MAYDAY") for info in alert.info)
    assert ("MMSI", "002240001") in {(p.value_name, p.value) for p in alert.info[0].parameter}


def test_a_drill_is_marked_and_an_ending_calls_for_nothing():
    drill = sent(WHOLE, drill=True)
    assert cap.info_for(drill, "es").headline.startswith("SIMULACRO – MAYDAY")
    ending = sent(WHOLE, identifier="two", kind="Cancel", earlier=[cap.reference_to(drill)])
    assert {(info.urgency, *info.response_type) for info in ending.info} == {("Past",)}


def test_what_cannot_be_read_is_unknown_and_the_rest_is_heard():
    given = {"ShipName": "X", "Latitude": "91", "Longitude": "3", "Crew": "-1", "Injured": "2"}
    given |= {"WindSpeedKnots": "NaN", "PositionTime": "noon", "MMSI": "9" * 5000}
    parameters = [cap.NamedValue(*each) for each in given.items()]
    assert from_parameters(parameters) == Mayday(ship_name="X", injured=2)
    plain = replace(sent(WHOLE), info=[replace(sent(WHOLE).info[0], parameter=parameters)])
    assert mayday_of(plain) is None


@pytest.mark.parametrize(
    "text",
    ["42°30.00'N 003°15.00'W", "42 30n, 3 15w", "42.5, -3.25", "42,5 −3,25", "42 30 00 N 3,25 W"],
)
def test_a_position_is_read_as_it_is_written(text):
    assert read_position(text) == (42.5, -3.25)


@pytest.mark.parametrize(
    "text", ["", "42,5", "42 30", "91.0, 3.0", "42 60N 3E", "42.5 30N 3E", "3E 42N", "-42N 3E"]
)
def test_a_doubtful_position_is_refused(text):
    with pytest.raises(FormatError, match="not a position"):
        read_position(text)


def test_minutes_never_round_to_sixty():
    assert nautical(-41.999999, 179.999999) == "42°00.00'S 180°00.00'E"


@pytest.mark.parametrize(
    ("component", "modes"),
    [
        ("SB0042", [0, 1, 2, 2, 2, 2]),
        ("PaMEAS", [0, 1, 1, 1, 1, 1]),
        ("camera-01", [0, 1, 1, 1, 1, 1]),
        ("shm_01", [0, 1, 1, 1, 1, 1]),
        ("ship-stability-toolkit", [0, 1, 1, 1, 1, 1]),
        ("DSS", [0, 1, 1, 1, 1, 1]),
        ("SRAP", [0, 1, 2, None, None, None]),
        ("VDES_GW", [0, 0, 1, 1, 1, 1]),
        ("Voyage Report Generator", [0, 0, 1, 1, 1, 1]),
        ("PIMM", [None] * 6),
        ("SBUS", [None] * 6),
    ],
)
def test_each_component_has_the_modes_of_the_data_model(component, modes):
    assert [expected_mode(kind_of(component), status) for status in range(6)] == modes


def story(seed):
    end = NOW + simulator.PASSAGE
    return [
        *simulator.passage(1, NOW, seed),
        *simulator.grounding("X", 1, end, seed),
        *simulator.falls(2, end, seed),
        *simulator.bracelet_readings(20, end, seed),
        *simulator.answers(topics.HeartbeatRequest(evacuation_status=3), end),
    ]


def test_the_simulator_repeats_itself_by_seed_and_its_messages_are_valid():
    assert story(1) == story(1) != story(2)
    times = [message.timestamp for message in story(1)]
    assert times == sorted(times) and times[-1] - times[0] > timedelta(minutes=30)
    for message in story(1):
        assert type(message).from_wire(message.as_sent()) == message
