import json
from datetime import UTC, datetime

import pytest

from talaia.formats.errors import FormatError
from talaia.formats.ship.payloads import decode, split_payload
from talaia.formats.ship.timestamps import read_time
from talaia.formats.ship.topics import TOPICS
from tests.formats.ship.examples import DEVICE, EXAMPLES

NOW = datetime(2026, 3, 3, 12, tzinfo=UTC)


def read(topic, **changes):
    return TOPICS[topic].from_wire(EXAMPLES[topic] | changes, NOW)


def test_the_topics_are_those_of_the_data_model():
    assert list(TOPICS) == list(EXAMPLES) and len(TOPICS) == 23
    calls = {"evacuation-coordinator", "resource-discovery-request", "heartbeat-request"}
    both = {*calls, "smart-camera", "shm-alarm"}
    bracelets = {topic for topic in TOPICS if "bracelet" in topic}
    assert {topic for topic, kind in TOPICS.items() if kind.MQTT} == both | bracelets
    assert {topic for topic, kind in TOPICS.items() if kind.NGSI_LD} == both | {
        *("mayday-message", "weather-service", "ais-position")
    }
    assert all(kind.PERSONAL for kind in TOPICS.values() if kind.MEDICAL)


@pytest.mark.parametrize("topic", EXAMPLES)
def test_each_example_is_wholly_understood_and_survives_being_written(topic):
    message = read(topic)
    assert "extra={'" not in repr(message)
    for written in (message.to_wire(), message.as_sent()):
        assert TOPICS[topic].from_wire(json.loads(json.dumps(written))) == message
    assert read(topic, vendor={"a": [1]}, extra=2).to_wire() == message.to_wire() | {
        "vendor": {"a": [1]},
        "extra": 2,
    }


@pytest.mark.parametrize("topic", EXAMPLES)
def test_no_value_in_any_field_is_a_fault_of_ours(topic):
    spoilt = [None, "", "NaN", "inf", -1, 10**400, 1e308, True, [], [[]], {}, {"a": {}}, "\0", "²"]
    for key in EXAMPLES[topic]:
        for value in spoilt:
            try:
                message = read(topic, **{key: value})
            except FormatError:
                continue
            assert "\0" not in message.subject
            assert TOPICS[topic].from_wire(message.to_wire()) == message
            json.dumps(message.to_wire(), allow_nan=False)


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2022-03-03T22:26:13.393523", "2022-03-03T22:26:13.393523"),
        ("2022-03- 03T22:26:13.393523", "2022-03-03T22:26:13.393523"),
        ("2020-11-09T10:42:58.790517+00:00", "2020-11-09T10:42:58.790517"),
        ("2020-12-21T16:02:46.793000UTC", "2020-12-21T16:02:46.793000"),
        ("2021-01-21T12:40:03.176Z", "2021-01-21T12:40:03.176000"),
        ("2021-01-26T15:25:00.60661+01:00", "2021-01-26T14:25:00.606610"),
        ("2021-01-26t15:25:00.123456789-0330", "2021-01-26T18:55:00.123456"),
        ("2019-09-10 00:00:00", "2019-09-10T00:00:00"),
        ("1600807918", "2020-09-22T20:51:58"),
        (1600807918250, "2020-09-22T20:51:58.250000"),
    ],
)
def test_each_spelling_of_a_time(written, utc):
    assert read_time(written).isoformat() == f"{utc}+00:00"


@pytest.mark.parametrize(
    "written", ["01/02/2024 10:00", "20240102", "2021-02-30T00:00", "2021-01-01T10:00 CET", 0, True]
)
def test_a_time_is_never_guessed(written):
    with pytest.raises(FormatError, match="is not a time"):
        read_time(written)


def test_a_missing_time_is_that_of_reception_unless_it_is_inside():
    for topic in ("smart-bracelet-sensor-data", "smart-bracelet-event-notification", "srap"):
        assert read(topic).timestamp == NOW
    located = read("pameas-location", hashedMacAddress=None)
    assert (located.timestamp, located.subject) == (read_time(1600807918), DEVICE)
    assert (located.location.x_location, located.geofence.is_associated) == (12321, False)


def test_text_that_stands_for_other_things():
    risk = read("srap")
    assert risk.message_id == 65454
    assert risk.escape_routes == {"Z1D1": "Open", "Z2D1": "Disrupted", "Z1D2": "Closed"}
    assert risk.risk_of_delay == {"Z1D1": "Low", "Z2D1": "Medium", "Z1D2": "High"}
    assert list(read("decision-support-system").dangers.values()) == [0.45, 0.9, 0.7]
    assert read("smart-safety-system", deck=5).deck == "5"
    assert read("smart-bracelet-event-notification", ID=" SB1\0\0").id == "SB1"
    assert read("smart-bracelet-event-notification", ID=7).id == "7"
    person = read("pameas-person").personal_info
    assert (person.crew, person.assigned_path, person.date_of_birth) == (True, None, "05-10-1983")
    bare = TOPICS["pameas-person"].from_wire(EXAMPLES["pameas-person"]["personalInfo"])
    assert bare.personal_info == person


def test_keys_match_however_they_are_spelled():
    alarm = TOPICS["smart-camera-alarm"].from_wire({"Event_Code": "3", "id": "c"})
    assert (alarm.event_code, alarm.id) == (3, "c")


def test_what_ais_does_not_know_is_not_a_value():
    unknown = read("ais-position", longitude=181, latitude=91, sog=102.3, cog=360, true_heading=511)
    denied = read("ais-position", sog_available=False, cog_available="false", th_available=0)
    for report in (unknown, denied):
        assert (report.speed_knots, report.course, report.heading) == (None, None, None)
        assert (report.sog, report.cog, report.true_heading) == (0, 0, 0)
    assert unknown.position is None and denied.position == (9.8291289, 44.10406)
    twice = decode("ais-position", b'{"user_id": "002241023", "nav_status": 1, "nav_status": 100}')
    report = TOPICS["ais-position"].from_wire(twice)
    assert (report.user_id, report.nav_status, report.rot) == (2241023, 1, 100)


@pytest.mark.parametrize(
    ("topic", "changes", "saying"),
    [
        ("evacuation-coordinator", {"evacuation-status": 6}, "<= 5.*evacuation-status"),
        ("smart-camera", {"people_count": None}, "missing.*people_count"),
        ("smart-camera", {"People Count": 6}, "`people_count` is given twice"),
        ("shm", {"timestamp": "noon"}, "`timestamp`: 'noon' is not a time"),
        ("shm", {"x": json.loads("[" * 40 + "]" * 40)}, "nested"),
        ("smart-bracelet-sensor-data", {"SpO2": 101}, "SpO2"),
        ("smart-bracelet-pameas-evac-msg", {"braceletId": "", "broadcast": False}, "braceletId"),
        ("mayday-message", {"ship_position": [100, 10]}, "ship_position"),
        ("srap", {"Escape routes": "open"}, "not a list of pairs"),
        ("srap", {"Escape routes": " " * 9 + "a " * 50_000}, "not a list of pairs"),
    ],
    ids=range(10),
)
def test_a_bad_message_is_refused_with_its_cause(topic, changes, saying):
    with pytest.raises(FormatError, match=saying):
        read(topic, **changes)


def test_a_message_of_another_topic_is_refused_where_every_field_is_optional():
    with pytest.raises(FormatError, match="none of the fields of weather-service"):
        TOPICS["weather-service"].from_wire(EXAMPLES["smart-camera"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32-be"])
def test_a_payload_in_any_unicode_encoding(encoding):
    for text, count in (('{"a": "é"}', 1), ('\r\n [{"a": "é"}, {"a": "é"}]', 2), ("[]", 0)):
        contents = split_payload(text.encode(encoding))
        assert [decode("shm", each) for each in contents] == [{"a": "é"}] * count


def test_a_message_on_each_line():
    assert split_payload(b'{"a": 1}\r\n\r\n{"a":\n{"a": 3}\n') == [
        b'{"a": 1}',
        b'{"a":',
        b'{"a": 3}',
    ]
    for whole in (b'{"a":\n{"b": 2}\n}', b'{"a": 1}\n'):
        assert split_payload(whole) == [whole]


@pytest.mark.parametrize(
    ("topic", "given", "read"),
    [
        ("smart-safety-system", {"type": "Fire", "deck": 5.0}, {"deck": "5"}),
        ("smart-bracelet-sensor-data", {"ID": "SB1", '"HR"': 79}, {"HR": 79}),
        (
            "srap",
            {"Escape routes": [{"Z1": "Open"}, {"Z2": "Closed"}]},
            {"Escape routes": {"Z1": "Open", "Z2": "Closed"}},
        ),
        (
            "ais-position",
            {"user_id": 1, "longitude": "181.0", "sog": "102.30", "rot": "-128"},
            {"longitude": None, "sog_available": False, "rot": 128},
        ),
    ],
)
def test_a_value_means_the_same_however_it_is_written(topic, given, read):
    assert TOPICS[topic].from_wire(given).to_wire().items() >= read.items()


def test_an_empty_payload_is_called_so():
    with pytest.raises(FormatError, match="it is empty"):
        decode("shm", b" \n")
