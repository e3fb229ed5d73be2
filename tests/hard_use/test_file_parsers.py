"""Alerts, reports, maps, rule files and tables."""

import contextlib
import io
import json
from datetime import UTC

import msgspec
import openpyxl
import pytest

from talaia.formats import cap, edxl
from talaia.formats.areas import read_areas
from talaia.formats.cap import atom, frames, items, references, shapes, times
from talaia.formats.errors import FormatError
from talaia.formats.footprints import footprint
from talaia.formats.rules.templates import compile_template
from talaia.formats.tables import read_tables, write_csv
from talaia.formats.text import read_text
from talaia.naming.footprints import checked_bbox
from talaia.node.evacuation.manifest import read_manifest
from talaia.node.evacuation.plan import read_plan
from talaia.node.evacuation.policy import Policy
from talaia.node.evacuation.rehearsal import rehearse
from talaia.node.triage.answers import checked_answers, read_answers
from talaia.node.triage.rulebook import built_in, built_in_text, read_rulebook
from tests.formats.areas import files
from tests.formats.cap import samples as alerts
from tests.formats.edxl.samples import CASUALTIES, FIRE, enveloped, report_of
from tests.hard_use.properties import equal, holds, round_trip
from tests.hard_use.world_of_ship import POLICY
from tests.node.evacuation.support import HALL, crew, muster_of, person, plan_json, plan_of
from tests.node.sitreps.support import SITREP
from tests.node.triage.support import NORDAVIND

PEOPLE = "id;name;type;language;zone;medical;mobility\nP1;Ana;passenger;ca;cabin;none;none\n"
PEOPLE += 'C1;"Pau; Jr";crew;en,fr;hall;none;none\n'


def test_an_alert_that_is_read_can_be_shown_and_if_written_reads_the_same():
    def check(reading):
        json.dumps(reading.summary(), allow_nan=False)
        try:
            written = cap.write_alert(reading.alert)
        except FormatError:
            return
        equal(cap.write_alert(cap.read_alert(written).alert), written)

    holds(cap.read_alert, FormatError, [alerts.DOCUMENT.encode()], check)


def test_whatever_a_draft_takes_makes_an_alert_or_a_clear_refusal():
    def read(given):
        draft = cap.Draft(identifier="A")
        for item, value in given.items():
            draft = cap.set_item(draft, item, value, zone=UTC)
        return cap.build_alert(draft, alerts.SENT, ["en-GB"])

    def check(alert):
        equal(cap.read_alert(cap.write_alert(alert)).alert.identifier, "A")
        # Free text may not fit a frame.
        with contextlib.suppress(FormatError):
            equal(frames.unpack(cap.encode_compact(alert).data).sent, alerts.SENT)

    holds(read, FormatError, [alerts.FIRE], check, count=200)


def test_caps_times_shapes_and_references():
    def moment(text):
        return times.parse_time(text).replace(microsecond=0)

    def typed_date(text):
        return items.parse_date(text, alerts.MADRID)

    def cited(text):
        return references.parse_references(text)

    stamps = ["2026-08-01T10:00:00+02:00", "2026-08-01T10:00:00.5Z"]
    holds(moment, FormatError, stamps, round_trip(moment, times.format_time))
    holds(typed_date, FormatError, ["01:08:2026;16:30", stamps[0]], round_trip(typed_date, str))
    for fault, parse, write, sample in [
        (shapes.polygon_fault, shapes.parse_polygon, shapes.format_polygon, alerts.SQUARE),
        (shapes.circle_fault, shapes.parse_circle, shapes.format_circle, "42.4197,2.8744 5"),
    ]:

        def read(text, fault=fault, parse=parse):
            if cause := fault(text):
                raise FormatError(cause)
            return parse(text)

        def check(shape, read=read, write=write):
            equal(write(read(write(shape))), write(shape))

        holds(read, FormatError, [sample], check)
    check = round_trip(cited, references.format_references)
    holds(cited, (), [f"a,b,{stamps[0]} c,d,{stamps[0]}"], check, refuses=False)


def test_feeds():
    item = atom.FeedItem(alerts.DOCUMENT.encode(), "https://example.org/1.xml")
    about = {"url": "https://example.org/", "title": "T", "author": "A", "updated": alerts.SENT}
    rss = b"<rss><channel><item><guid>1</guid><link>../a.xml</link></item></channel></rss>"

    def check(feed):
        for entry in feed.entries:
            assert all(each.alert.identifier for each in entry.readings)
            assert entry.link or entry.readings or entry.id or entry.title or feed.warnings

    samples = [atom.write_feed([item], **about), atom.write_feed([item], embed=True, **about), rss]
    holds(lambda data: cap.read_feed(data, url=about["url"]), FormatError, samples, check)


def test_situation_reports():
    def check(report):
        try:
            written = edxl.write_sitrep(report)
        except FormatError:
            return
        edxl.read_sitrep(written)

    holds(edxl.read_sitrep, FormatError, [SITREP, CASUALTIES], check, count=150)


def test_envelopes():
    def check(envelope):
        try:
            written = edxl.write_distribution(envelope)
        except FormatError:
            return
        equal(len(edxl.read_distribution(written).contents), len(envelope.contents))

    holds(edxl.read_distribution, FormatError, [enveloped(b"<a>b</a>")], check, count=150)


def test_a_scenario_that_is_read_makes_a_report():
    def read(given):
        return edxl.write_sitrep(report_of(edxl.read_scenario(json.dumps(given).encode())))

    sample = json.loads(msgspec.json.encode(FIRE))
    holds(read, FormatError, [sample], edxl.read_sitrep, count=100)


GEOJSON = files.geojson(files.record({"code": "01", "name": "Roses"}))
KML = files.kml(files.placemark("<name>Roses</name>"))
SHAPES = files.zipped(
    files.layer("a", files.shapefile_parts([("1", "Roses", files.square(2, 41))]))
)


@pytest.mark.parametrize("sample", [GEOJSON, KML], ids=["GeoJSON", "KML"])
def test_areas_are_valid_and_lie_on_earth(sample):
    def check(found):
        for area in found.areas:
            assert area.name and area.geometry
            checked_bbox(area.bbox)

    holds(read_areas, FormatError, [sample, sample, SHAPES], check, count=150)


def test_a_footprint_can_go_into_a_name():
    def read(data):
        return footprint(io.BytesIO(data))

    samples = [GEOJSON, KML, files.zipped({"doc.kml": KML})]
    holds(read, FormatError, samples, lambda box: box is None or checked_bbox(box))


def test_text_in_any_encoding():
    def read(data):
        return "".join(read_text(io.BytesIO(data)))

    def check(text):
        assert "\r" not in text and text.encode().decode() == text

    samples = ["Àger\r\nΠλοίο".encode(each) for each in ("utf-8-sig", "utf-16", "utf-32-be")]
    holds(read, FormatError, samples, check)


def workbook(text):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(";"))
    book.save(output)
    return output.getvalue()


def test_tables_survive_being_written_and_read():
    def read(data):
        found = read_tables(data, lambda cells: "id" in cells).found
        return [row.cells for table in found for row in table.rows]

    def check(rows):
        if rows:
            header = ["id", *map(str, range(max(map(len, rows))))]
            equal(len(read(write_csv([header, *rows]))), len(rows))

    holds(read, FormatError, [PEOPLE.encode(), PEOPLE.encode("utf-16")], check)


def test_everyone_in_a_manifest_is_given_guidance():
    plan = plan_of()

    def check(manifest):
        assert len({each.id for each in manifest.people}) == len(manifest.people)
        muster_of(*manifest.people, plan=plan)

    samples = [PEOPLE.encode()] * 3 + [workbook(PEOPLE.replace('"Pau; Jr"', "Pau"))]
    holds(lambda data: read_manifest(data, plan), FormatError, samples, check, count=200)


def test_a_plan_that_is_read_can_be_evacuated():
    def read(given):
        return read_plan(given if isinstance(given, bytes) else json.dumps(given).encode())

    def check(plan):
        muster_of(*(person(zone, zone) for zone in ("cabin", "far") if plan.find(zone)), plan=plan)

    plan = plan_json(HALL, ("A", "B"), A=1)
    holds(read, FormatError, [plan, json.loads(plan)], check)


def test_a_policy_that_is_read_can_run_an_evacuation():
    people = [person("P1"), person("P2", mobility="wheelchair"), crew("C1")]

    def check(policy):
        rehearse(plan_of(), policy, people, ["near"])

    holds(Policy, FormatError, [POLICY], check, count=25)


def test_triage_rules_and_answers():
    def check(book):
        equal(read_rulebook(book.text).id, book.id)
        msgspec.json.encode(book.described())

    def read(data):
        return read_answers(data, built_in())

    holds(read_rulebook, FormatError, [built_in_text()], check, count=20)
    check_answers = round_trip(lambda given: checked_answers(built_in(), given), dict)
    holds(read, FormatError, [json.dumps(NORDAVIND).encode()], check_answers)


def test_a_template_fills_only_its_own_names():
    def check(template):
        assert set(template.names) <= {"zone", "name"}
        assert template.fill({"zone": "{name}", "name": "§"}).count("§") <= template.text.count("{")

    sample = "Go to {zone}, {name}. {{Now}}"
    holds(lambda text: compile_template(text, ["zone", "name"]), FormatError, [sample], check)
