import functools
import io
import json
import operator
from datetime import UTC, datetime

import pytest
from pyais import encode_dict

from talaia.formats.errors import FormatError
from talaia.formats.ship.ais import read_log
from tests.support.shared import shared_data

NOW = datetime(2026, 3, 3, 12, tzinfo=UTC)


def sentence(**fields):
    return encode_dict({"type": 1, "mmsi": 224000001, "lon": 3.2, "lat": 42.3} | fields)[0]


def framed(text):
    return f"!{text}*{functools.reduce(operator.xor, text.encode()):02X}"


def read(*lines, encoding="utf-8"):
    return list(read_log(io.BytesIO("\r\n".join(lines).encode(encoding)), NOW))


def decoded_by_gpsd(name):
    lines = shared_data("ais", name).read_text().splitlines()
    found = [json.loads(line) for line in lines if line.startswith('{"class":"AIS"')]
    return [each for each in found if each["type"] in (1, 2, 3, 9, 18, 19, 27)]


@pytest.mark.parametrize(
    ("log", "expected", "count"),
    [
        ("sample.aivdm", "sample.aivdm.ju.chk", 12),
        ("ais-nmea-type6-fid55.log", "ais-nmea-type6-fid55.log.chk", 512),
        ("ais_unpack_sixbit.log", "ais_unpack_sixbit.log.chk", 2),
    ],
)
def test_received_traffic_reads_as_gpsd_reads_it(log, expected, count):
    with shared_data("ais", log).open("rb") as stream:
        reports = [each for each in read_log(stream, NOW) if not isinstance(each, FormatError)]
    assert len(reports) == count
    for ours, theirs in zip(reports, decoded_by_gpsd(expected), strict=True):
        kind = theirs["type"]
        degree = 600 if kind == 27 else 600_000
        position = (theirs["lon"] / degree, theirs["lat"] / degree)
        speed = theirs["speed"] / (1 if kind in (9, 27) else 10)
        course = theirs["course"] / (1 if kind == 27 else 10)
        heading, turn = theirs.get("heading", 511), theirs.get("turn", -128)
        assert (ours.user_id, ours.nav_status) == (theirs["mmsi"], theirs.get("status", 15))
        assert ours.position == (None if position[0] == 181 else pytest.approx(position, abs=1e-6))
        assert ours.speed_knots == (None if theirs["speed"] == 1023 else speed)
        assert ours.course == (None if course == 360 else course)
        # One transponder sends 480, which gpsd passes on.
        assert ours.heading == (None if heading >= 360 else heading)
        assert ours.rot == (128 if turn == -128 else turn)
        assert ours.pos_accuracy == theirs["accuracy"]
        assert ours.manoeuvre_ind == {1: 1, 2: 2}.get(theirs.get("maneuver"), 0)


@pytest.mark.parametrize(
    "fields",
    [
        {"type": 1, "speed": 102.3, "course": 360, "heading": 511, "turn": -128},
        {"type": 18, "speed": 102.3, "course": 409.5, "heading": 400},
        {"type": 9, "speed": 1023, "course": 360},
        {"type": 27, "speed": 63, "course": 511},
    ],
)
def test_each_type_has_its_own_not_available(fields):
    (report,) = read(sentence(lon=181, lat=91, **fields))
    assert (report.position, report.speed_knots, report.course, report.heading) == (None,) * 4
    assert report.rot == 128


def test_a_damaged_line_is_named_and_stops_nothing():
    good = sentence()
    short = framed(f"AIVDM,1,1,,A,{good.split(',')[5][:15]},0")
    lines = [
        good.replace(",1,,", ",1,1,"),
        "# note",
        "$GPGGA,1,2*00",
        good[:30],
        short,
        "é" * 99999,
    ]
    *faults, report = read(*lines, good, encoding="utf-16")
    assert [fault.line for fault in faults] == [1, 4, 5, 6]
    assert "checksum" in faults[0].cause and "cut short" in faults[2].cause
    assert report.position == (3.2, 42.3)


def test_parts_are_joined_and_an_orphan_is_passed_over():
    payload = sentence().split(",")[5]
    first, last = framed(f"AIVDM,2,1,3,A,{payload[:9]},0"), framed(f"AIVDM,2,2,3,A,{payload[9:]},0")
    reports = read(last, first, sentence(mmsi=7), last, last)
    assert [report.user_id for report in reports] == [7, 224000001]


def test_the_time_is_the_logs_if_it_has_one():
    line = sentence()
    logged = [f"\\s:r1,c:1600807918*00\\{line}", f"{line},r1,1600807918", f"1600807918 {line}"]
    *timed, bare = read(*logged, f"2020-09-22 20:51:58;{line}", line)
    assert [report.timestamp.timestamp() for report in timed] == [1600807918] * 4
    assert bare.timestamp == NOW
