import base64
import random
from xml.sax.saxutils import escape

import pytest
from msgspec.structs import replace

from talaia.formats import FormatError, cap
from tests.formats.cap.samples import DOCUMENT, SQUARE, read_changed

CLEAN = cap.read_alert(DOCUMENT.encode())
SOAP = '<s:Envelope xmlns:s="urn:soap"><s:Body>{}</s:Body></s:Envelope>'
ATOM = '<feed xmlns="http://www.w3.org/2005/Atom"><title>T</title>{}</feed>'


@pytest.mark.parametrize(
    "data",
    [
        DOCUMENT.encode("utf-16"),
        DOCUMENT.encode("utf-8-sig"),
        ('<?xml version="1.0" encoding="cp1252"?>' + DOCUMENT).encode("cp1252"),
        ('\n\n<?xml version="1.0" encoding="UTF-16"?>' + DOCUMENT.replace("\n", "\r\n")).encode(),
        DOCUMENT.replace("Inundació", "\n In<!-- c --><![CDATA[un]]><b>da</b>ci&#243; ").encode(),
        cap.write_json(CLEAN.alert).decode().encode("utf-16"),
    ],
    ids=["utf-16", "mark", "code page", "stale declaration", "markup", "json"],
)
def test_the_way_a_file_is_saved_changes_nothing(data):
    reading = cap.read_alert(data)
    assert (reading.alert, reading.warnings, reading.data) == (CLEAN.alert, [], data)


@pytest.mark.parametrize(
    "wrapped",
    [
        SOAP.format(DOCUMENT),
        "\n" + SOAP.format(f"<é>é</é><alert>not one</alert>{DOCUMENT}"),
        ATOM.format(f"<entry><content>{DOCUMENT}</content></entry>"),
        ATOM.format(f"<entry><content>{escape(DOCUMENT)}</content></entry>"),
        f"<de><contentData>{base64.encodebytes(DOCUMENT.encode()).decode()}</contentData></de>",
    ],
    ids=["soap", "beside others", "atom", "escaped", "base64"],
)
def test_a_wrapped_alert_keeps_its_own_bytes(wrapped):
    assert cap.read_alert(wrapped.encode()) == CLEAN


@pytest.mark.parametrize(
    "old, new, warning",
    [
        (">Actual<", ">ACTUAL<", "line 5: The status 'ACTUAL' is read as Actual."),
        ("msgType>", "msgtype>", "line 6: The element 'msgtype' is read as msgType."),
        ("T10:00:00+02:00", " 10:00:00.25+0200", "not in CAP's form"),
        (SQUARE, SQUARE.rpartition(" ")[0], "open"),
        (SQUARE, SQUARE.replace(",", " , "), "stray"),
        (SQUARE, SQUARE.replace(" ", ", "), "stray"),
        ("</area>", "<circle>42,5,2,8 3</circle></area>", "A circle is left out"),
        ("</area>", "<altitude>high</altitude></area>", "not a number"),
        ("</event>", "</event><event>Other</event>", "more than one event"),
        ("</info>", "<colour>red</colour></info>", "'colour' is not CAP"),
        (' xmlns="urn:oasis:names:tc:emergency:cap:1.2"', "", "no CAP namespace"),
    ],
)
def test_slips_are_mended_with_a_warning(old, new, warning):
    reading = read_changed(old, new)
    assert reading.alert == CLEAN.alert
    assert any(warning in each for each in reading.warnings)


def test_a_time_without_an_offset_is_never_guessed_silently():
    reading = read_changed("10:00:00+02:00", "10:00:00")
    assert reading.alert.sent == "2026-08-01T10:00:00-00:00"
    assert "has no offset" in reading.warnings[0]


def test_a_buddhist_leap_day_exists():
    assert cap.parse_time("2567-02-29T10:00:00+07:00").date().isoformat() == "2024-02-29"


def test_one_impossible_latitude_shows_that_every_shape_is_swapped():
    shapes = "<circle>88.4,22.5 5</circle><circle>90.4,23.8 5</circle>"
    (area,) = read_changed(f"<polygon>{SQUARE}</polygon>", shapes).alert.info[0].area
    assert area.circle == ["22.5,88.4 5", "23.8,90.4 5"]


@pytest.mark.parametrize("scope", ["", "<scope>Secret</scope>"])
def test_an_alert_that_does_not_say_it_is_public_is_not(scope):
    assert read_changed("<scope>Public</scope>", scope).alert.scope == "Restricted"


@pytest.mark.parametrize(
    "old, new, message",
    [
        (">Actual<", ">Real<", "line 5: status: 'Real' is not one of"),
        ("</status>", "</status><status>Test</status>", "line 5: .* more than one status"),
        ("<identifier>A-1</identifier>", "", "line 1: the alert has no identifier"),
        ("2026-08-01T10", "01/08/2026 10", "line 4: sent: .* is not a time"),
        ("Empordà", "A & B", "line 17: broken XML"),
        ("</info>\n</alert>", "", "ends too early"),
        ("<alert ", '<!DOCTYPE a [<!ENTITY e "x">]><alert ', "entities"),
        (DOCUMENT, "<html/>", "no CAP alert"),
        (DOCUMENT, " ", "empty"),
        ("<alert ", "Forwarded: <alert ", "this begins 'Forwarded"),
        (DOCUMENT, '{"identifier": "x"}', "missing required field"),
        (DOCUMENT, SOAP.format(DOCUMENT * 2), "holds 2 alerts"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_refused_with_its_cause(old, new, message):
    with pytest.raises(FormatError, match=message):
        read_changed(old, new)


def test_one_unreadable_alert_does_not_spoil_a_feed():
    entries = "".join(
        f"<entry><content>{text}</content></entry>"
        for text in (DOCUMENT.replace("Actual", "Real"), DOCUMENT)
    )
    feed = cap.read_feed(ATOM.format(entries).encode())
    assert [entry.readings for entry in feed.entries] == [[], [CLEAN]]
    assert "'Real'" in feed.warnings[0]


def test_feed_links_prefer_cap_and_are_only_ever_web_addresses():
    entries = """<entry><link href="page.html"/><link type="application/cap+xml" href="1.xml"/>
        </entry><entry xml:base="/old/"><link href="2.xml"/></entry>
        <entry><link href="file:///alert.xml"/></entry>"""
    feed = cap.read_feed(ATOM.format(entries).encode(), url="https://example.org/cap/feed")
    assert [entry.link for entry in feed.entries] == [
        "https://example.org/cap/1.xml",
        "https://example.org/old/2.xml",
        None,
    ]


def test_an_alert_lasts_as_long_as_its_longest_block():
    (info,) = CLEAN.alert.info
    later = replace(info, expires="2026-08-01T19:00:00-00:00")
    assert cap.expires_at(replace(CLEAN.alert, info=[info, later])).hour == 19
    assert cap.expires_at(replace(CLEAN.alert, info=[info, replace(info, expires=None)])) is None


def test_lists_keep_items_that_hold_spaces():
    items = ["Bombers de Girona", "country=FR/discipline=fire"]
    assert cap.split_list(cap.join_list(items)) == items


FRAGMENTS = [
    *(b"<", b">", b"&", b'"', b",", b" ", b"-", b".", b"\xff", b"\x00", b"9" * 400, b"1e9", b"x:"),
    *(
        b"<?pi x?>",
        b"<alert/>",
        b"<info/>",
        b"<area/>",
        b"<resource/>",
        b"<parameter/>",
        b"\\ud800",
    ),
    *(b"<circle>90,180 20000</circle>", b"<circle>-90,0 1</circle>", b"<polygon>1,1</polygon>"),
    *(b"<polygon>80,0 80,120 80,-120</polygon>", b"<polygon>0,0 1,1 2,2 0,0</polygon>"),
    *(b"<onset>0001-01-01T00:00:00+14:00</onset>", b"<onset>9999-12-31T24:00:00Z</onset>"),
    *(b"<link href='http://[/'/>", b"<contentData>\xc3\xa9</contentData>", b"<x:y z:a='1'/>"),
]


def mutated(rng, data):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        if rng.random() < 0.6:
            at = data.find(b">", at) + 1
        data = data[:at] + rng.choice(FRAGMENTS) + data[at + rng.choice([0, 0, 0, 1, 9]) :]
    return data


def test_any_input_is_refused_with_a_format_error_or_gives_a_usable_alert():
    rng = random.Random(5)
    entry = f"<entry><updated>1 Jan 2026 05:09</updated><content>{DOCUMENT}</content></entry>"
    seeds = [DOCUMENT.encode(), ATOM.format(entry).encode(), cap.write_json(CLEAN.alert)]
    read = 0
    for _ in range(2000):
        data = mutated(rng, rng.choice(seeds))
        try:
            if rng.random() < 0.3:
                readings = [each for e in cap.read_feed(data).entries for each in e.readings]
            else:
                readings = cap.read_alerts(data)
        except FormatError as error:
            assert str(error).isprintable()
            continue
        for reading in readings:
            read += 1
            assert cap.read_alert(reading.data).alert == reading.alert
            cap.sent_at(reading.alert), cap.expires_at(reading.alert)
            cap.to_geojson(cap.areas_of(reading.alert))
            west, south, east, north = cap.bounding_box(cap.areas_of(reading.alert)) or (0,) * 4
            assert -90 <= south <= north <= 90
            assert max(abs(west), abs(east)) <= 180
    assert 300 < read < 1700
