import random
import zlib
from datetime import timedelta

import pytest
from msgspec.structs import replace
from pyproj import Geod

from talaia.formats import FormatError, cap
from talaia.formats.cap.shapes import parse_circle, parse_polygon
from tests.formats.cap.samples import DOCUMENT, SENT, SQUARE, alert, assert_valid, draft

EXAMPLE = bytes.fromhex(
    "a1004007403537020a40b537017440b5376e7040d0d295be788000fa14426f6d6265727320646520"
    "436174616c756e79610a8e925a68651698c24094dedce2eacae4c200b81d861e"
)


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4)


def chain(length, languages=("en",), **items):
    latest = alert("0" * 36, languages, **items)
    for number in range(1, length):
        later = SENT + timedelta(minutes=number)
        latest = cap.build_alert(cap.update(latest, f"{number:036}"), later, languages)
    return latest


def test_the_documented_example():
    assert cap.encode_compact(alert()) == (EXAMPLE, [])
    assert cap.decode_compact(EXAMPLE, "el") == alert(languages=["el"])
    assert_valid(cap.write_alert(cap.decode_compact(EXAMPLE, "de")))


def test_the_example_begins_as_the_layout_says():
    fields = "1010 0001 000 00 00 001 000 000 00000111 010000000"
    start = fields.replace(" ", "") + f"{int(SENT.timestamp()):032b}{56 + 8:07b}"
    assert "".join(f"{byte:08b}" for byte in EXAMPLE).startswith(start)


def test_any_library_alert_with_a_circle_fits_and_so_do_its_follow_ups():
    rng = random.Random(140)

    def words():
        return "x" + "".join(rng.choices("abc ,Ωé🔥%", k=rng.choice([3, 15, 31, 200])))

    for _ in range(150):
        circle = (
            f"{rng.uniform(-90, 90):.6f},{rng.uniform(-180, 180):.6f} {rng.uniform(0, 900):.3f}"
        )
        first = alert(
            words(),
            ["en"],
            sender=words(),
            event=rng.choice(list(cap.events())),
            status=rng.choice(["Actual", "Exercise"]),
            scope=rng.choice(["Public", "Private"]),
            addresses=words(),
            area={"circle": circle, "circleDesc": words()},
        )
        follow = rng.choice(
            [cap.update(first, "n" + words()), cap.cancellation([first], "n" + words())]
        )
        second = cap.build_alert(follow, SENT, ["en"])
        received = []
        for sent in (first, second):
            data = cap.encode_compact(sent).data
            got = cap.decode_compact(data, "fr")
            assert len(data) <= 140
            assert (got.status, got.msg_type, got.sent) == (sent.status, sent.msg_type, sent.sent)
            assert (got.scope == "Public") == (sent.scope == "Public")
            assert got.info[0].instruction == cap.compose(sent, "fr").instruction
            assert cap.fingerprint(got.sender) == cap.fingerprint(sent.sender)
            received.append(got)
        (earlier,) = cap.parse_references(received[1].references)
        assert cap.fingerprint(earlier.identifier) == cap.fingerprint(received[0].identifier)
        assert cap.fingerprint(earlier.identifier) == cap.fingerprint(first.identifier)


@pytest.mark.parametrize(
    "polygon, most_km", [(SQUARE, 7), ("-16,179 -16,-179 -18,-179 -18,179 -16,179", 156)]
)
def test_a_polygon_becomes_a_tight_circle_that_covers_it(polygon, most_km):
    data, reductions = cap.encode_compact(alert(area={"polygon": polygon, "polyDesc": "Here"}))
    centre, radius_km = parse_circle(cap.decode_compact(data, "en").info[0].area[0].circle[0])
    furthest_m = max(Geod(ellps="WGS84").inv(*centre, *each)[2] for each in parse_polygon(polygon))
    assert furthest_m / 1000 <= radius_km < most_km
    assert "which covers it" in reductions[0]


def test_rounding_a_circle_never_shrinks_it():
    data, reductions = cap.encode_compact(alert(area={"circle": "42.00004,2 1", "circleDesc": "A"}))
    assert cap.decode_compact(data, "en").info[0].area[0].circle == ["42,2 1.01"]
    assert len(reductions) == 1


def test_every_reduction_is_stated():
    area = {"circle": "42,2 1", "circleDesc": "Ω" * 99}
    built = alert(
        "i" * 40, web="https://example.org", area=area, scope="Private", addresses="a" * 99
    )
    stated = " ".join(cap.encode_compact(built).reductions)
    assert all(words in stated for words in ("web page", "is sent as", "recipients", "cut short"))


def test_short_free_text_travels_and_long_free_text_is_refused():
    built = alert(languages=["it"], event="Bull", severity="2", instruction="Use the N-II.")
    assert cap.decode_compact(cap.encode_compact(built).data, "it") == built
    with pytest.raises(FormatError, match="bytes of 140; shorten its free text"):
        cap.encode_compact(alert(instruction="Leave by the north road. " * 5))


def test_a_long_history_is_trimmed_for_an_update_but_never_for_a_cancellation():
    latest = chain(12)
    data, reductions = cap.encode_compact(latest)
    newest = cap.parse_references(cap.decode_compact(data, "en").references)[-1]
    assert cap.fingerprint(newest.identifier) == cap.fingerprint(f"{10:036}")
    assert any("the newest" in each for each in reductions)
    with pytest.raises(FormatError, match="fewer alerts"):
        cap.encode_compact(cap.build_alert(cap.cancellation([latest], "end"), SENT))


def test_what_a_frame_cannot_say_is_refused():
    with pytest.raises(FormatError, match="not built from the library"):
        cap.encode_compact(cap.read_alert(DOCUMENT.encode()).alert)
    with pytest.raises(FormatError, match="only some have a shape"):
        cap.encode_compact(alert(area={"geocodes": "17079", "circle": "42,2 1"}))
    with pytest.raises(FormatError, match="quarters of an hour"):
        cap.encode_compact(
            cap.build_alert(replace(draft(), onset="2026-08-01T10:00:00+00:07"), SENT)
        )


def test_every_flipped_bit_and_every_cut_is_noticed():
    number = int.from_bytes(EXAMPLE)
    flipped = [(number ^ 1 << bit).to_bytes(len(EXAMPLE)) for bit in range(8 * len(EXAMPLE))]
    for data in flipped + [EXAMPLE[:size] for size in range(len(EXAMPLE))]:
        with pytest.raises(FormatError):
            cap.decode_compact(data, "en")


def test_a_later_version_is_named_and_a_later_event_still_warns():
    with pytest.raises(FormatError, match="version 2"):
        cap.decode_compact(sealed(b"\xa2" + EXAMPLE[1:-4]), "en")
    unknown = cap.decode_compact(sealed(EXAMPLE[:3] + b"\xc8" + EXAMPLE[4:-4]), "en")
    assert unknown.info[0].headline == "Emergency warning (#200): La Jonquera"


def test_any_bytes_with_a_good_checksum_are_refused_or_give_a_valid_alert():
    rng = random.Random(7)
    seeds = [EXAMPLE, cap.encode_compact(chain(3)).data]
    decoded = 0
    for _ in range(1500):
        body = bytearray(rng.choice(seeds)[:-4])
        for _ in range(rng.randint(1, 3)):
            body[rng.randrange(len(body))] = rng.randrange(256)
        try:
            received = cap.decode_compact(sealed(bytes(body)), rng.choice(cap.LANGUAGES))
        except FormatError:
            continue
        decoded += 1
        assert_valid(cap.write_alert(received))
    assert 100 < decoded < 1400
