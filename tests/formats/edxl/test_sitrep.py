import json
import random

import msgspec
import pytest
from lxml import etree
from msgspec.structs import replace

from talaia.formats import FormatError
from talaia.formats.edxl import (
    CasualtyCount,
    Circle,
    Detail,
    Location,
    Point,
    Rival,
    Scenario,
    SitRep,
    TargetAreas,
    essentials,
    read_scenario,
    read_sitrep,
    write_sitrep,
    xml_content,
)
from talaia.formats.edxl.terms import terms
from talaia.naming import Vocabulary
from tests.formats.edxl.samples import (
    CASUALTIES,
    FIRE,
    HOSTILE,
    MANAGEMENT,
    NOW,
    UNWRITABLE,
    enveloped,
    foreign,
    hostile,
    lower_camel,
    report_of,
)
from tests.support.shared import shared_data


def random_scenario(rng):
    def text():
        return hostile(rng, HOSTILE + UNWRITABLE, most=rng.choice((3, 3, 3, 900)))

    def key():
        return rng.choice([text()[:40], "", "Status", "Conditions", "Casualties/", "Scenario ID"])

    def value(depth=0):
        simple = [text(), rng.random(), 10**30, True, None, "Exercise"]
        if depth > 1 or rng.random() < 0.7:
            return rng.choice(simple)
        return rng.choice([[value(depth + 1), value(depth + 1)], {key(): value(depth + 1)}])

    def mapping(make):
        return {key(): make() for _ in range(rng.randrange(4))}

    point = {"type": "Point", "coordinates": [rng.uniform(-200, 200), 42]}
    return Scenario(
        text(),
        mapping(value),
        mapping(lambda: {"geometry": rng.choice([point, value()]), "properties": value()}),
        mapping(text),
        mapping(lambda: [Rival(text(), value())]),
        [text()],
    )


def test_nothing_in_a_scenario_is_lost():
    path = shared_data("schemas", "edxl-de", "v2.0-cs02", "other-supporting-schema", "EDXLCT_wd06")
    extension_schema = etree.XMLSchema(etree.parse(path / "edxl-ext-v1.0.xsd"))
    for seed in range(120):
        scenario = random_scenario(random.Random(seed))
        report = report_of(scenario)
        document = write_sitrep(report)
        assert report.scenario == scenario
        assert read_sitrep(document) == report, seed
        extension = etree.fromstring(document)[-1]
        extension_schema.assertValid(extension)
        assert all(one.text == " ".join(one.text.split()) for one in extension.iter("{*}value"))


def test_a_reader_without_our_extension_still_gets_the_facts():
    root = etree.fromstring(write_sitrep(report_of(FIRE)))
    root.remove(root[-1])
    report = read_sitrep(etree.tostring(root))
    text = "\n".join(detail.text for detail in report.details)
    assert (report.scenario, report.urgency, len(report.locations)) == (None, "Immediate", 1)
    for words in ("Forest fire", "4 [IN CONFLICT. SDIS 66: 6]", "72 km/h", "AP-7, exit 2", "Ελένη"):
        assert words in text


def test_a_broken_extension_falls_back_on_the_standard_elements():
    report = read_sitrep(write_sitrep(report_of(FIRE)).replace(b">420<", b">{<"))
    assert report.scenario is None and "scenario cannot be read" in report.warnings[0]
    assert any("Evacuated: 420" in detail.text for detail in report.details)


@pytest.mark.parametrize("spell", [bytes, lower_camel])
def test_both_spellings(spell):
    report = read_sitrep(spell(CASUALTIES))
    assert (report.prepared_by, report.prepared_at, report.severity) == (
        "Ελένη Παππά",
        NOW,
        "Severe",
    )
    assert report.casualties == (
        CasualtyCount("Fatalities", public=2, responders=0, estimate=True),
        CasualtyCount("Missing", public_to_date=5),
    )
    assert [one.place for one in report.locations] == [Point((23.5, 38.07))]
    assert ([detail.text for detail in report.details], report.warnings) == (["80"], ())


def test_values_with_no_attribute_are_kept_apart():
    details = read_sitrep(MANAGEMENT).details
    path = ("Report", "SituationSummary", "PropertyDamage 2", "NumberDamaged")
    assert Detail(path, "30") in details
    assert Detail((*path, "unit"), "premises") in details
    with pytest.raises(FormatError, match="as read"):
        write_sitrep(read_sitrep(MANAGEMENT))


def test_in_an_envelope_embedded_or_as_a_file():
    area = Circle((23.5, 38), 2)
    excluded = TargetAreas((Circle((0, 0), 1),), grouping="Complement")
    about = {"status": "Exercise", "target_areas": (TargetAreas((area,)), excluded)}
    as_file = read_sitrep(enveloped(CASUALTIES, **about))
    assert as_file == read_sitrep(enveloped(contents=(xml_content(CASUALTIES),), **about))
    assert as_file.envelope_status == "Exercise"
    assert as_file.locations[1:] == (Location("targetArea", area),)
    assert read_sitrep(enveloped(CASUALTIES, MANAGEMENT)).more_reports == 1


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"<alert/>", "not a situation report"),
        (enveloped(b"<alert/>"), "holds no situation report"),
        (foreign("<a>1</a>" * 20_001), "more than 20000 values"),
    ],
    ids=["other root", "other content", "too many"],
)
def test_refusals(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_sitrep(data)


def test_scenarios_as_json():
    assert read_scenario(msgspec.json.encode(FIRE)) == FIRE
    shown = {"scenario": {"a": 1}, "conflicts": {"a": [{"unit": "u", "value": 2}]}, "closed": True}
    assert read_scenario(json.dumps(shown).encode("utf-16")) == Scenario(
        fields={"a": 1, "closed": True}, conflicts={"a": [Rival("u", 2)]}
    )
    assert read_scenario(b'{"Casualties": 2}').fields == {"Casualties": 2}
    for bad in (b"[]", b"{} {}", b'{"links": 3}', b'{"a":' * 40 + b"1" + b"}" * 40):
        with pytest.raises(FormatError):
            read_scenario(bad)


@pytest.mark.parametrize(
    "scenario, envelope, status",
    [
        (Scenario(fields={"ΚΑΤΑΣΤΑΣΗ": "άσκηση"}), None, "Exercise"),
        (Scenario(fields={"estado": "Simulacro"}), None, "Exercise"),
        (Scenario(fields={"Status": " EXERCISE (tabletop)."}), None, "Exercise"),
        (Scenario(fields={"exercise": True}), None, "Exercise"),
        (Scenario(fields={"exercise": False}), None, "Unknown"),
        (Scenario("Scenario/Flood/Exercise"), None, "Exercise"),
        (Scenario("Exercici Tramuntana"), None, "Exercise"),
        (Scenario("Drill rig fire"), None, "Unknown"),
        (Scenario("Exercise hall fire", {"Status": "Actual"}), None, "Actual"),
        (Scenario(), "Test", "Test"),
        (Scenario(fields={"Status": "Exercise"}), "Actual", "Disputed"),
        (replace(FIRE, conflicts={"status": [Rival("u", "Exercise")]}), None, "Disputed"),
    ],
)
def test_status(scenario, envelope, status):
    assert essentials(SitRep(scenario=scenario, envelope_status=envelope)).status == status


def test_essentials():
    found = essentials(report_of(FIRE), "fr-FR")
    assert dict(found.casualties) == {
        "Victimes": "4 (en conflit)",
        "Blessés": "3",
        "Évacués": "420",
    }
    assert dict(found.conditions)["Température"] == "34,5 °C"
    assert (dict(found.summary)["Aléa"], found.bbox) == ("Feu de forêt", (2.82, 42.36, 2.92, 42.47))
    assert len(msgspec.json.encode(found)) < 700


def test_essentials_stay_small_however_large_the_report():
    long = "x" * 3000
    fields = dict.fromkeys(
        [*terms("fields").by_key, *(f"Casualties/{n}{long}" for n in range(99))], long
    )
    found = essentials(SitRep(scenario=Scenario(long, fields)))
    assert len(msgspec.json.encode(found)) < 3500
    assert "Instructions" in dict(found.summary) and found.more > 100


@pytest.mark.parametrize("table", ["fields", "values", "kinds"])
def test_no_spelling_means_two_terms(table):
    for key, term in terms(table).by_key.items():
        found = {terms(table).key_of(word, Vocabulary.builtin()) for word in term.words + term.also}
        assert found == {key}
