import json
import random
from datetime import UTC, datetime, timedelta, timezone

import pytest
from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.cap.layout import slots
from talaia.formats.cap.writing import tidy
from tests.formats.cap.samples import DOCUMENT, SQUARE, assert_valid

ALERT = cap.read_alert(DOCUMENT.encode()).alert
HOSTILE = [
    *"<>&\"' \t\r\n\x00\x0b\x1b\x85\u2028\u202e\ud800\uffff🔥Ωç%,=",
    *("]]>", "&amp;", "<!--", "</alert>", "<?xml", "{name}"),
]
URI_PIECES = [*"ab/:@?#[]%.é -", "%20", "%zz", "//", ":80", "[::1]"]


def text(rng):
    return "".join(rng.choices(HOSTILE, k=rng.randint(0, 6))) + "x" + rng.choice(HOSTILE)


def time(rng, day):
    zone = timezone(timedelta(minutes=rng.choice([0, 0, 120, -210, 345, 840, -720])))
    moment = datetime(2026, 3, day, tzinfo=UTC) + timedelta(seconds=rng.uniform(0, 80_000))
    return cap.format_time(moment.astimezone(zone))


def uri(rng, start):
    return start + "".join(rng.choices(URI_PIECES, k=rng.choice([0, 0, 0, 0, 0, 3])))


SPECIAL = {
    "identifier": lambda rng: cap.cap_name(text(rng)),
    "sender": lambda rng: cap.cap_name(text(rng)),
    "sent": lambda rng: time(rng, 1),
    "effective": lambda rng: time(rng, 2),
    "onset": lambda rng: time(rng, 3),
    "expires": lambda rng: time(rng, 4),
    "references": lambda rng: f"a@b,{rng.random()},{time(rng, 1)}",
    "addresses": lambda rng: '"Bombers de Girona" SDIS66',
    "incidents": lambda rng: "INC1",
    "language": lambda rng: rng.choice(["el", "ca-ES-valencia", "en-GB"]),
    "web": lambda rng: uri(rng, "https://example.org"),
    "uri": lambda rng: uri(rng, rng.choice(["urn:x", "map", "ftp://h"])),
    "size": lambda rng: rng.randrange(10**9),
    "derefUri": lambda rng: "",
    "polygon": lambda rng: SQUARE,
    "circle": lambda rng: f"{rng.uniform(-90, 90):.5f},{rng.uniform(-180, 180):.5f} 0.5",
    "altitude": lambda rng: rng.choice([1e-7, -12.5, rng.uniform(0, 100), 0.0]),
    "ceiling": lambda rng: rng.uniform(100, 1e11),
}
CONDITIONAL = {"references", "addresses", "restriction", "altitude"}


def random_part(rng, part_type):
    def value(slot):
        if slot.choices:
            return rng.choice(slot.choices)
        if slot.element in SPECIAL:
            return SPECIAL[slot.element](rng)
        return text(rng) if slot.kind is str else random_part(rng, slot.kind)

    fields = {}
    for slot in slots(part_type):
        if slot.required or rng.random() < (0.95 if slot.element in CONDITIONAL else 0.7):
            many = [value(slot) for _ in range(rng.randint(1, 2) if slot.repeats else 1)]
            fields[slot.attribute] = many if slot.repeats else many[0]
    return part_type(**fields)


def test_whatever_is_written_is_valid_and_reads_back_equal():
    rng = random.Random(12)
    written = 0
    for _ in range(300):
        alert = random_part(rng, cap.Alert)
        try:
            data = cap.write_alert(alert)
        except cap.InvalidAlert:
            continue
        written += 1
        assert_valid(data)
        reading = cap.read_alert(data)
        assert (reading.alert, reading.warnings) == (tidy(alert), [])
        assert cap.write_alert(reading.alert) == data
        assert cap.read_alert(cap.write_json(alert)).alert == reading.alert
    assert written > 150


def test_markup_in_text_stays_text_and_only_illegal_characters_go():
    written = cap.write_alert(replace(ALERT, note=" </note>&amp;\r\n🔥\x00\x0bend "))
    assert cap.read_alert(written).alert.note == "</note>&amp;\r\n🔥\nend"


def test_the_bytes_of_an_alert_are_fixed():
    bare = replace(
        ALERT, status="Test", info=[], sent=cap.format_time(datetime(2026, 8, 1, tzinfo=UTC))
    )
    assert cap.write_alert(bare).decode().splitlines() == [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">',
        "  <identifier>A-1</identifier>",
        "  <sender>ops@example.org</sender>",
        "  <sent>2026-08-01T00:00:00-00:00</sent>",
        "  <status>Test</status>",
        "  <msgType>Alert</msgType>",
        "  <scope>Public</scope>",
        "</alert>",
    ]


def test_json_uses_the_names_of_cap():
    fields = json.loads(cap.write_json(ALERT))
    assert fields["msgType"] == "Alert"
    assert fields["info"][0]["area"] == [{"areaDesc": "Empordà", "polygon": [SQUARE]}]


def with_info(**changes):
    return replace(ALERT, info=[replace(ALERT.info[0], **changes)])


def with_area(**fields):
    return with_info(area=[cap.Area(area_desc="Here", **fields)])


def with_resource(**fields):
    return with_info(resource=[cap.Resource(resource_desc="Map", mime_type="image/png", **fields)])


FAULTS = {
    "must not hold spaces": replace(ALERT, sender="Fire brigade"),
    "never Z": replace(ALERT, sent="2026-08-01T08:00:00Z"),
    "must be a time": replace(ALERT, sent="2026-02-30T08:00:00+01:00"),
    "must be one of": replace(ALERT, status="Real"),
    "needs addresses": replace(ALERT, scope="Private"),
    "needs a restriction": replace(ALERT, scope="Restricted"),
    "needs references": replace(ALERT, msg_type="Cancel"),
    "sender,identifier,sent": replace(ALERT, references="A-0"),
    "no info block": replace(ALERT, info=[]),
    "event of the info block is missing": with_info(event="\x00"),
    "category of the info block is missing": with_info(category=[]),
    "before it is sent": with_info(expires="2026-08-01T07:00:00+00:00"),
    "before its onset": with_info(onset="2026-08-01T19:00:00-00:00"),
    "language tag": with_info(language="en_GB"),
    "web address": with_info(web="javascript:alert(1)"),
    "is open": with_area(polygon=["0,0 0,1 1,1 1,0"]),
    "too short": with_area(polygon=["0,0 0,1 0,0"]),
    "crosses itself near latitude 1, longitude 2": with_area(polygon=["0,0 2,4 0,4 2,0 0,0"]),
    "one line": with_area(polygon=["0,0 1,1 2,2 0,0"]),
    "may be swapped": with_area(circle=["100,13 5"]),
    "radius": with_area(circle=["42,2 -1"]),
    "needs an altitude": with_area(ceiling=100.0),
    "usable number": with_area(altitude=float("nan")),
    "not base64": with_resource(deref_uri="é!"),
    "SHA-1": with_resource(deref_uri="AAAA", digest="00"),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_faulty_alert_is_refused_in_plain_words(words):
    with pytest.raises(cap.InvalidAlert) as refusal:
        cap.write_alert(FAULTS[words])
    (problem,) = refusal.value.problems
    assert words in problem


def test_every_problem_is_listed_at_once():
    assert len(cap.problems(replace(with_info(event=""), scope="Private", identifier=""))) == 3


def test_expiry_is_compared_across_offsets_and_with_the_present():
    alert = with_info(expires="2026-08-01T09:00:00-00:00")
    assert cap.problems(alert, now=datetime(2026, 8, 1, 8, 59, tzinfo=UTC)) == []
    assert "already expired" in cap.problems(alert, now=datetime(2026, 8, 1, 9, tzinfo=UTC))[0]
