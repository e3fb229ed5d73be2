import json
from datetime import datetime
from functools import cache

import pytest

from talaia.formats import cap
from tests.formats.cap.samples import assert_valid
from tests.support.shared import shared_data


@cache
def read(name):
    return cap.read_alert(shared_data("cap", name).read_bytes())


def feed(name):
    return cap.read_feed(shared_data("cap-feeds", name).read_bytes())


def well_formed():
    expected = json.loads(shared_data("cap", "expected.json").read_text(encoding="utf-8"))
    files = {name: facts for name, facts in expected.items() if facts["well_formed"]}
    assert len(files) > 60
    return files.items()


def test_every_well_formed_file_gives_its_facts():
    for name, facts in well_formed():
        reading = read(name)
        infos, summary = reading.alert.info, reading.summary()
        areas = [area for info in infos for area in info.area]
        resources = [resource for info in infos for resource in info.resource]
        found = {
            **{
                k: summary[k]
                for k in ("identifier", "sender", "sent", "status", "msgType", "scope")
            },
            "cap_version": reading.version,
            "languages": [info["language"] for info in summary["info"]],
            "events": [info["event"] for info in summary["info"]],
            "polygons": sum(len(area.polygon) for area in areas) + facts["empty_polygons"],
            "circles": sum(len(area.circle) for area in areas),
            "geocodes": sum(len(area.geocode) for area in areas),
            "resources": len(resources),
            "embedded_resources": sum(bool(each.deref_uri) for each in resources),
            "references": [str(each) for each in cap.parse_references(reading.alert.references)],
        }
        assert found == {key: facts[key] for key in found}, name
        assert reading.signed == bool(facts["signatures"]), name
        assert reading.data == shared_data("cap", name).read_bytes()
        assert facts["xsd_valid"] or reading.warnings, name


def test_sound_alerts_of_any_version_can_be_written_again_as_valid_cap():
    sound = [read(name).alert for name, _ in well_formed() if not read(name).warnings]
    assert len(sound) > 45
    for alert in sound:
        assert_valid(cap.write_alert(alert))


def test_a_buddhist_year_and_swapped_coordinates_are_understood():
    reading = read("th-tmd-heavy-rain-buddhist-year.xml")
    assert cap.expires_at(reading.alert) == datetime.fromisoformat("2025-02-26T06:00+07:00")
    assert cap.bounding_box(cap.areas_of(reading.alert)) == pytest.approx(
        (97.6, 5.6, 102.1, 10.8), abs=0.1
    )
    assert "swapped" in reading.warnings[0]
    assert "Buddhist" in reading.warnings[1]


def test_longitudes_that_run_past_the_180th_meridian_are_kept():
    west, _, east, _ = cap.bounding_box(cap.areas_of(read("int-gdacs-earthquake.xml").alert))
    assert 179 < west < 180
    assert -179 < east < -178


def test_broken_files_are_recovered_with_the_line_of_the_fault():
    prefix = read("sc-sma-undeclared-prefix.xml")
    assert prefix.alert.info[0].event == "Strong Winds"
    assert prefix.warnings == ["line 3: The prefix 'cap' is never declared."]
    latin = read("us-usgs-earthquake-bad-utf8.xml")
    assert latin.alert.info[0].event == "Earthquake"
    assert latin.warnings[0].startswith("line 88: the text is not valid")


def test_cap_1_0_values_take_their_present_form():
    (info,) = read("oasis-cap10-a3-earthquake.xml").alert.info
    assert info.certainty == "Likely"
    assert cap.NamedValue("Magnitude", "3.4 Ml") in info.parameter


@pytest.mark.parametrize(
    "name, entries, links, alerts",
    [
        ("au-bom-wmo-index.rss", 1, 1, 0),
        ("us-nyalert-index.rss", 2, 2, 0),
        ("us-nws-index.atom", 5, 5, 0),
        ("ca-naad-index-bad-utf8.atom", 1, 1, 0),
        ("ca-naad-embedded-signed.atom", 1, 0, 1),
        ("us-usgs-embedded.atom", 1, 1, 1),
        ("se-smhi-alerts-wrapper.xml", 17, 0, 17),
    ],
)
def test_feeds_give_their_links_and_alerts(name, entries, links, alerts):
    found = feed(name)
    readings = [reading for entry in found.entries for reading in entry.readings]
    assert len(found.entries) == entries
    assert sum(bool(entry.link) for entry in found.entries) == links
    assert len(readings) == alerts
    assert all(entry.id and entry.title and entry.updated for entry in found.entries)
    assert bool(found.warnings) == ("bad" in name)
    for reading in readings:
        alone = cap.read_alert(reading.data)
        assert (alone.alert, alone.warnings) == (reading.alert, [])


def test_an_index_tells_what_its_entries_are_about():
    assert feed("us-nws-index.atom").entries[0].hints["event"] == "Flood Warning"


def test_an_alert_is_found_in_a_distribution_element():
    reading = cap.read_alert(shared_data("edxl", "de10-oasis-b1.xml").read_bytes())
    assert reading.version == "1.1"
    assert len(reading.alert.info[0].area[0].polygon) == 1
