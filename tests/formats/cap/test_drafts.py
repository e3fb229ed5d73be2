import base64
from datetime import timedelta

import msgspec
import pytest

from talaia.formats import FormatError, cap
from tests.formats.cap.samples import FIRE, SENT, SQUARE, alert, assert_valid, draft


def test_a_new_draft_lacks_the_mandatory_items_but_can_be_shown():
    new = cap.Draft(identifier="1")
    assert set(cap.missing(new)) == set(FIRE) - {"expirationDate"}
    assert cap.preview(new, SENT).info[0].headline == "Emergency warning"
    with pytest.raises(cap.InvalidAlert, match="The item event is not set"):
        cap.build_alert(new, SENT)
    assert cap.missing(draft(scope="Private", msgType="Cancellation")) == [
        "addresses",
        "references",
    ]


def test_the_gateways_values_become_caps():
    built = alert(urgency="None", severity="Level 2", event="INCENDI  forestal")
    info = built.info[0]
    assert (built.msg_type, built.sender) == ("Alert", "Bombers%20de%20Catalunya")
    assert (info.urgency, info.severity, info.event) == ("Unknown", "Unknown", "Forest fire")
    assert (info.onset, info.sender_name) == ("2026-08-01T16:30:00+02:00", "Bombers de Catalunya")


@pytest.mark.parametrize(
    "given, msg_type, responses",
    [
        ("standard", "Update", ["Evacuate"]),
        ("Cancellation", "Cancel", []),
        ("Release", "Update", ["AllClear"]),
    ],
)
def test_message_types_that_follow_an_alert(given, msg_type, responses):
    built = alert("GI-43", msgType=given, references=str(cap.reference_to(alert())))
    assert (built.msg_type, built.info[0].response_type) == (msg_type, responses)
    assert_valid(cap.write_alert(built))


@pytest.mark.parametrize(
    "item, value, reason",
    [
        ("colour", "red", "not an item"),
        ("msgType", "Urgent", "msgType: 'Urgent' is not one of Standard, Cancellation, Release"),
        ("event", 7, "must be text"),
        ("responseType", "Shelter, Evacuate", "contradict"),
        ("onsetDate", "08:31:2026;10:00", "day first"),
        ("onsetDate", "29:03:2026;02:30", "clocks change"),
        ("onsetDate", "25:10:2026;02:30", "clocks change"),
        ("addresses", '"Bombers de Girona', "not closed"),
        ("web", "example.org", "full address"),
        ("uri", "map of the area", "full URI"),
        ("language", {"language": "de"}, "headline and content"),
        ("references", "GI-41", "sender,identifier,sent"),
        ("area", "Girona", "must be an object"),
        ("area", {"circel": "42,2 1"}, "'circel' is not one of"),
        ("area", {"circle": "42,5,2,8 1"}, "decimal points"),
        ("area", {"polygon": "0,0 1,1 0,1 1,0 0,0"}, "crosses itself"),
    ],
)
def test_a_wrong_value_is_refused_with_what_is_expected(item, value, reason):
    with pytest.raises(FormatError, match=reason):
        draft(**{item: value})


def test_areas_of_every_type_combine():
    known = {"01001": cap.Area(area_desc="Alegría", polygon=[SQUARE])}
    value = {
        "geocodes": "01001, ",
        "circle": "42.5, 2.8 3 km",
        "polygon": SQUARE,
        "polyDesc": "Port",
    }
    areas = cap.set_item(draft(), "area", value, find_area=known.get).areas
    assert [area.area_desc for area in areas] == ["Alegría", "42.500°, 2.800° (3 km)", "Port"]
    with pytest.raises(FormatError, match="no area has the code '1001'"):
        cap.parse_areas({"geocodes": "1001"}, known.get)


def test_a_file_is_embedded_once_and_reaches_every_language():
    built = cap.build_alert(cap.attach(draft(), "map.png", "image/png", b"picture"), SENT)
    data = cap.write_alert(built)
    assert_valid(data)
    assert data.count(b"<derefUri>") == 1
    (file,) = cap.info_for(cap.read_alert(data).alert, "el").resource
    assert base64.b64decode(file.deref_uri) == b"picture"


def test_a_draft_survives_storage_and_what_was_added_can_be_removed():
    plain = draft(uri="https://example.org/map.png", references=str(cap.reference_to(alert("A"))))
    german = {"language": "de", "headline": "Feuer", "content": "Feuer."}
    full = cap.attach(cap.set_item(plain, "language", german), "a.png", "image/png", b"x")
    assert msgspec.json.decode(msgspec.json.encode(full), type=cap.Draft) == full
    assert cap.remove_language(cap.remove_resource(full, "file"), "DE") == plain
    assert cap.set_item(full, "expirationDate", "").expires is None
    assert (cap.reset(full).areas, cap.reset(full).event) == (full.areas, None)
    with pytest.raises(FormatError, match="no text"):
        cap.remove_language(plain, "de")


def test_one_cancellation_names_every_message_of_every_chain():
    fire, flood = alert("A"), alert("B", event="Flood", area={"geocodes": "17079"})
    updated = cap.build_alert(cap.update(fire, "C"), SENT + timedelta(hours=1))
    ended = cap.build_alert(cap.cancellation([updated, flood], "D"), SENT + timedelta(days=3))
    assert [each.identifier for each in cap.parse_references(ended.references)] == ["A", "B", "C"]
    assert ended.info[0].headline == "Emergency warning cancelled: La Jonquera, 17079"


def test_a_private_alert_is_not_cancelled_in_a_public_message():
    with pytest.raises(FormatError, match="differ in their scope"):
        cap.cancellation([alert("A", scope="Private", addresses="SDIS66"), alert("B")], "C")
