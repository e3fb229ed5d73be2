import base64
import json
from datetime import datetime

import msgspec
import pytest
from lxml import etree

from talaia.formats import FormatError
from talaia.formats.edxl import Address, Circle, Geocode, Point, ValueList, read_distribution
from tests.formats.edxl.samples import damaged
from tests.support.shared import shared_data


def real(name):
    return read_distribution(shared_data("edxl", f"{name}.xml").read_bytes())


def version_1(body):
    return f"""<EDXLDistribution xmlns="urn:oasis:names:tc:emergency:EDXL:DE:1.0" xmlns:t="urn:t">
<distributionID>1</distributionID><senderID>a</senderID><dateTimeSent>2026-01-02T03:04:05Z</dateTimeSent>
<distributionStatus>exercise</distributionStatus><distributionType>Report</distributionType>
{body}</EDXLDistribution>""".encode()


def test_every_real_envelope_gives_its_expected_facts():
    expected = json.loads(shared_data("edxl", "expected.json").read_bytes())
    assert set(expected) == {path.name for path in shared_data("edxl").glob("*.xml")}
    # This error quotes a whole envelope within its payload, and the count includes that one's.
    expected["de20-cs02-hubsante-error.xml"]["content_objects"] -= 1
    expected["de20-cs02-hubsante-error.xml"]["payload_roots"].pop()
    for name, facts in expected.items():
        found = real(name.removesuffix(".xml"))
        shown = msgspec.to_builtins(found)
        assert (shown["distributionID"], shown["senderID"], found.edition) == (
            facts["distributionID"], facts["senderID"], facts["dialect"],
        )  # fmt: skip
        assert len(shown["contents"]) == facts["content_objects"], name
        embedded = [etree.fromstring(one.data).tag for one in found.contents if one.xml_root]
        assert embedded == facts["payload_roots"], name
        if facts["envelope_valid"]:
            assert found.sent == datetime.fromisoformat(facts["dateTimeSent"])


def test_recipients_and_areas():
    found = real("de20-cs01-oasis-b2")
    assert "Hazard Prediction applications" in found.recipient_roles[0].values
    assert found.addresses[0] == ValueList("DMIS COGs", ("1734", "3520"))
    assert found.target_areas[0].places[0] == Address(("US", "California"))
    assert real("de10-au-nsw-rfs").target_areas[0].places == (Geocode("ISO 3166-2", ("AU-NSW",)),)


def test_one_message_reads_alike_in_both_versions():
    old, new = real("de10-oasis-b1"), real("de20-cs01-oasis-b1")
    assert (old.status, old.kind, old.keywords) == (new.status, new.kind, new.keywords)
    assert old.target_areas == new.target_areas
    assert old.target_areas[0].places[0].positions[0] == (-112.1174, 33.4745)


def test_faults_become_warnings_with_their_line():
    first, _, area = real("de20-cs02-driver-generated").warnings
    assert first == "line 5: <dateTimeSent> has no offset and was taken as UTC"
    assert area.startswith("line 41: a target area was left out")
    assert any("<senderID> is missing" in one for one in real("de20-cs01-oasis-wp-c-soap").warnings)


@pytest.mark.parametrize(
    "xml, place",
    [
        ("<circle>42, 2.5 3</circle>", Circle((2.5, 42), 3)),
        ('<Point srsName="urn:ogc:def:crs:OGC:1.3:CRS84"><pos>2 42</pos></Point>', Point((2, 42))),
        ('<Point srsName="EPSG:4258"><pos>42,5 2,5 100</pos></Point>', Point((2.5, 42.5))),
        (
            '<CircleByCenterPoint><pos>42 2</pos><radius uom="m">500</radius>'
            "</CircleByCenterPoint>",
            Circle((2, 42), 0.5),
        ),
        ("<CircleByCenterPoint><pos>42 2</pos><radius>5</radius></CircleByCenterPoint>", None),
        ("<circle>142,2 3</circle>", None),
    ],
)
def test_places(xml, place):
    found = read_distribution(version_1(f"<targetArea>{xml}</targetArea>"))
    assert found.target_areas[0].places == ((place,) if place else ())
    assert (found.status, len(found.warnings)) == ("Exercise", 0 if place else 1)


def test_a_document_may_use_only_so_many_coordinate_systems():
    points = (f'<Point srsName="EPSG:{32601 + n}"><pos>5e5 46e5</pos></Point>' for n in range(18))
    found = read_distribution(version_1(f"<targetArea>{''.join(points)}</targetArea>"))
    assert found.target_areas[0].places[0].position == pytest.approx((-177, 41.55), abs=0.01)
    assert ["more than 16 coordinate systems" in one for one in found.warnings] == [True, True]


def test_a_file_that_does_not_match_its_description_is_flagged():
    data = base64.b64encode(b"photo").decode()
    body = f"<size>9</size><digest>AAAA</digest><contentData>{data[:3]}\n{data[3:]}</contentData>"
    found = read_distribution(
        version_1(f"<contentObject><nonXMLContent>{body}</nonXMLContent></contentObject>")
    )
    assert (found.contents[0].data, len(found.warnings)) == (b"photo", 2)


def test_a_payload_keeps_the_prefix_that_its_type_needs():
    payload = '<a xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="t:B"/>'
    xml = f"<xmlContent><embeddedXMLContent>{payload}</embeddedXMLContent></xmlContent>"
    [content] = read_distribution(version_1(f"<contentObject>{xml}</contentObject>")).contents
    assert etree.fromstring(content.data).nsmap["t"] == "urn:t"


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"<alert/>", "not an EDXL envelope"),
        (b"<Envelope><Body/></Envelope>", "not an EDXL envelope"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><edxlDistribution/>', "entities"),
        (version_1("<a>" * 300), "nested"),
        (version_1("<contentObject/>" * 10_001), "more than 10000 content objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_distribution(data)


@pytest.mark.parametrize(
    "name", ["de10-oasis-b1", "de20-cs01-oasis-b1", "de20-cs02-driver-generated"]
)
def test_damaged_envelopes_are_read_or_refused(name):
    data, accepted = shared_data("edxl", f"{name}.xml").read_bytes(), 0
    for seed in range(200):
        try:
            found = read_distribution(damaged(data, seed))
        except FormatError:
            continue
        accepted += 1
        assert msgspec.json.decode(msgspec.json.encode(found), type=type(found)) == found, seed
    assert 0 < accepted < 200
