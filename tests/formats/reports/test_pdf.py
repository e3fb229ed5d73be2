import io
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pyproj
import pytest
from msgspec.structs import replace
from pypdf import PdfReader
from reportlab.pdfbase.pdfmetrics import stringWidth

from talaia.formats import FormatError
from talaia.formats.areas import read_areas
from talaia.formats.edxl import Geocode, Rival, Scenario, TargetAreas, write_sitrep
from talaia.formats.reports import LANGUAGES, read_report, report_pdf
from talaia.formats.reports.headings import all_headings, heading
from talaia.formats.reports.map_view import View
from tests.formats.areas.files import geojson, record, square
from tests.formats.edxl.samples import (
    CASUALTIES,
    FIRE,
    MANAGEMENT,
    damaged,
    enveloped,
    feature,
    report_of,
)

TOWNS = read_areas(
    geojson(
        record({"code": "01", "name": "Agullana"}, square(2.7, 42.35, 0.12)),
        record({"code": "02", "name": "Faraway"}, square(9, 9)),
    )
).areas


def pages(source, language="en", **options):
    reader = PdfReader(io.BytesIO(report_pdf(source, language, **options)))
    return [page.extract_text() for page in reader.pages]


def text_of(source, language="en", **options):
    return "\n".join(pages(source, language, **options))


@pytest.mark.parametrize("language", LANGUAGES)
def test_sections_come_in_order_in_each_language(language):
    text = text_of(FIRE, language)
    keys = ("summary", "casualties", "map", "conditions", "places", "other", "links", "about")
    positions = [text.splitlines().index(heading(key, language)) for key in keys]
    assert positions == sorted(positions)
    assert "Ελένη Παπαδοπούλου" in text and "Alt Empordà" in text and "[U+" not in text


def test_every_heading_exists_in_every_language():
    for words in all_headings().values():
        assert len(words) == len(LANGUAGES) and len({word.count("{}") for word in words}) == 1


def test_all_of_a_scenario_is_printed_from_its_sitrep():
    first, second = pages(read_report(write_sitrep(report_of(FIRE))), "ca-ES")
    for words in ("Incendi forestal\n", "En conflicte\nSDIS 66: 6", "420", "5 km", "Tall de carr"):
        assert words in first
    for words in (
        "34,5 °C",
        "3611 ha",
        "since: 15:40",
        "Darnius; Capmany",
        "Fire spread",
        "2 de 2",
    ):
        assert words in second
    assert re.search(r"\n1\n2\n3\n4\n", first), "the features are numbered on the map"


def test_other_peoples_reports():
    assert "Dead 2 (public); 0 (responders); estimate" in text_of(read_report(CASUALTIES))
    text = text_of(read_report(MANAGEMENT), "fr")
    for words in ("Πλημμύρα στη Μάνδρα", "Inondation", "12,5 °C", "20 kn", "Shops", "premises"):
        assert words in text


def test_an_exercise_is_marked_on_every_page_and_a_real_incident_on_none():
    exercise = replace(FIRE, fields=FIRE.fields | {"status": "Exercice"})
    assert ["ΑΣΚΗΣΗ – ΔΕΝ ΕΙΝΑΙ" in page for page in pages(exercise, "el")] == [True, True]
    assert "EXERCISE" not in text_of(FIRE)
    disputed = replace(FIRE, conflicts={"status": [Rival("SDIS 66", "Exercise")]})
    assert "THIS MAY BE AN EXERCISE" in text_of(disputed)
    text = text_of(read_report(enveloped(CASUALTIES, status="Test", confidentiality="Classified")))
    assert "TEST – NOT A REAL INCIDENT" in text and "CLASSIFIED" in text


def test_markup_stays_text():
    markup = '<b>a</b> <img src="x"/> &amp; (\\) {0}'
    point = feature("x", markup, "Point", [2, 41])
    scenario = Scenario(markup, {"Summary": markup, "note": markup}, {"f": point}, {"p": markup})
    # The title, the summary, the field, the feature, the link, and the foot of each page.
    found = pages(scenario)
    assert "".join(found).count(markup) == 5 + len(found)


def test_characters_that_the_font_lacks_are_shown_and_explained():
    text = text_of(Scenario(fields={"note": "火🔥\u202e\x00 Lli\u0301via"}))
    assert "[U+706B][U+1F525][U+202E][U+0000] Llívia" in text
    assert "Unicode number" in text
    assert "Unicode number" not in text_of(FIRE)


def test_an_empty_report_does_not_claim_that_nobody_was_hurt():
    [page] = pages(Scenario())
    assert "does not mean that there are no casualties" in page and "Page 1 of 1" in page


def test_long_and_many_values_are_all_there_and_within_the_margins():
    rng = random.Random(1)
    words = [f"w{n}x" for n in range(1500)]
    fields = {"Summary": " ".join(words), "Ж" * 700: "Ю" * 4000} | {f"f{n}x": n for n in range(200)}
    features = {
        str(n): feature(f"kind {n % 12}", f"p{n}x", "Point", [2 + rng.random(), 41 + rng.random()])
        for n in range(200)
    }
    reader = PdfReader(io.BytesIO(report_pdf(Scenario("Ф" * 900, fields, features))))

    def check(text, matrix, text_matrix, font, size):
        if text.strip() and (font or {}).get("/BaseFont") and text_matrix[5] + matrix[5]:
            left = matrix[4] + text_matrix[4]
            width = stringWidth(text.strip(), font["/BaseFont"].partition("+")[2], size)
            assert left >= 49 and left + width <= 546 and 30 < matrix[5] + text_matrix[5] < 815
            checked.append(text)

    checked = []
    text = "".join(page.extract_text(visitor_text=check) for page in reader.pages)
    expected = {*words, *(f"{letter}{n}x" for letter in "fp" for n in range(200))}
    assert set(re.findall(r"[wfp]\d+x", text)) == expected
    assert (text.count("Ж"), text.count("Ю")) == (700, 4000)
    assert text.count("Ф") > 900 and len(checked) > 1000
    assert "would overlap" in text


def test_a_feature_that_cannot_be_drawn_is_still_listed():
    text = text_of(Scenario(features={"a": feature("x", "In metres", "Point", [430000, 4600000])}))
    assert "In metres\nNot on the map" in text and "430000" in text


def test_background_areas_are_named_and_give_shape_to_codes():
    text = text_of(FIRE, background=TOWNS)
    assert "\nAgullana\n" in text and "Faraway" not in text
    coded = enveloped(CASUALTIES, target_areas=(TargetAreas((Geocode("INE", ("02",)),)),))
    assert "Faraway (02)" in text_of(read_report(coded), background=TOWNS)
    assert "Boundaries" in text_of(Scenario(fields={"Zona": "agullana"}), background=TOWNS)


@pytest.mark.parametrize(
    "box", [(2, 41, 2, 41), (2, 41, 3, 43), (179, -17, -179, -16), (9, 70, 20, 71)]
)
def test_the_scale_bar_is_true(box):
    view = View(box, 500, 270)
    length, label = view.scale_bar()
    metres = int(label.split()[0]) * (1000 if label.endswith("km") else 1)
    start = box[0], (box[1] + box[3]) / 2
    for bearing in (0, 90):
        end = pyproj.Geod(ellps="WGS84").fwd(*start, bearing, metres)[:2]
        (x0, y0), (x1, y1) = view.place([start])[0], view.place([end])[0]
        assert (x1 - x0 if bearing else y1 - y0) == pytest.approx(length, rel=0.01)
        assert 0 < x0 < 500


def test_threads_give_the_same_bytes():
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(report_pdf, [FIRE] * 6))) == 1


@pytest.mark.parametrize("value", ["x" * 2_000_001, "x\n" * 50_001], ids=["characters", "lines"])
def test_a_report_too_long_to_print_is_refused(value):
    with pytest.raises(FormatError, match="too long to print"):
        report_pdf(Scenario(fields={"a": value}))


@pytest.mark.parametrize("form", ["ours", "casualties", "management", "json"])
def test_damaged_reports_are_printed_or_refused(form):
    ours, scenario = write_sitrep(report_of(FIRE)), msgspec.json.encode(FIRE)
    data = {"ours": ours, "casualties": CASUALTIES, "management": MANAGEMENT, "json": scenario}[
        form
    ]
    printed = 0
    for seed in range(50):
        try:
            assert report_pdf(read_report(damaged(data, seed))).endswith(b"%%EOF\n")
        except FormatError:
            continue
        printed += 1
    assert 0 < printed < 50


def test_heavy_libraries_load_on_first_use():
    code = "import sys, talaia.formats.reports; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"reportlab", b"shapely", b"shapefile", b"lxml", b"pyproj"} & set(loaded.split())
