"""The tree, the ranges, the box and the pattern stay in step."""

import re

import pytest
from playwright.async_api import expect

from talaia.console.pattern_parts import PatternParts, Span
from talaia.console.vocabulary_tree import counted_tree, other_words
from talaia.naming import Name, Pattern, Term, Vocabulary
from tests.console.browsing import MARKUP
from tests.console.samples import publish

NAMES = [
    "Girona/Scenario/Forest fire/Status=Actual/Windspeed=72/Date=2019-04-01/Bbox=2.7,41.9,3,42.2",
    "Lleida/Simulation/Wildfire/Fire perimeter/Windspeed=20/Date=2019-06-01/Bbox=0.5,41.5,0.9,41.8",
    "Girona/EO data/Flash flood/S2/Flood extent/Sector=North/Bbox=2.9,42.1,3.2,42.3",
    "Port-Vendres/Ship fire/Status=Exercise/Precision=Medium/Bbox=3.1,42.5,3.1,42.5",
]


async def test_every_way_of_narrowing_edits_the_one_pattern(federation, browse):
    owner, reader = await federation.add("Bombers"), await federation.add("SDIS 66")
    for name in NAMES:
        await publish(owner, name)
    await publish(owner, "Girona/Fire/Secret", to=["SDIS 66/role=commander"])
    tab = await browse(reader, "Luc", "viewer")
    page, pattern = tab.page, tab.page.get_by_label("Pattern")

    async def shows(text, count):
        await expect(pattern).to_have_value(text)
        await expect(page.locator("#results .items > li")).to_have_count(count)
        await page.wait_for_load_state()

    await tab.go("find")
    await shows("", 4)
    await expect(page.get_by_role("button", name="Subscribe")).to_have_count(0)
    await page.get_by_role("link", name="Fire 3", exact=True).click()
    await shows("Fire", 3)
    await expect(page.locator("#find-map .shape.leaflet-interactive")).to_have_count(3)
    await tab.review("find")

    await page.get_by_text("Another range").click()
    another = page.locator("#another-range")
    await another.get_by_label("Field").select_option("Windspeed")
    await another.get_by_label("From").fill("90")
    await another.get_by_label("Up to").fill("10")
    await another.get_by_role("button").click()
    await tab.sees("runs backwards", within="#another-range")
    await another.get_by_label("Up to").fill("")
    await another.get_by_label("From").fill("10")
    await another.get_by_role("button").click()
    await shows("Fire/Windspeed>=10", 2)

    await tab.press("Draw a box")
    for position in ("41.8, 2.5", "42 30 N 3 30 E"):
        await tab.fill("Latitude, longitude", position)
        await page.keyboard.press("Enter")
    await shows("Fire/Windspeed>=10/Bbox{2.5,41.8,3.5,42.5}", 1)
    await tab.follow("Remove: Windspeed")
    await shows("Fire/Bbox{2.5,41.8,3.5,42.5}", 2)

    await pattern.fill("Wind speed{10-30}/Date>=2019-05-01/Bbox{0,41,1,42}")
    await pattern.press("Enter")
    await expect(page.get_by_role("group", name="Windspeed").get_by_label("Up to")).to_have_value(
        "30"
    )
    await expect(page.get_by_role("group", name="Date").get_by_label("From")).to_have_value(
        "2019-05-01"
    )
    await expect(page.locator("[data-drawn]")).to_have_value(re.compile(r"\[1\.0,42\.0\]"))
    await shows("Wind speed{10-30}/Date>=2019-05-01/Bbox{0,41,1,42}", 1)

    await pattern.fill(MARKUP)
    await pattern.press("Enter")
    await tab.sees("cannot be read", within="#refusal")
    await shows(MARKUP, 0)


def test_each_count_is_what_choosing_the_branch_finds():
    added = [Term("Catalonia"), Term("Girona", broader=("Catalonia",))]
    vocabulary = Vocabulary.builtin().extended(added)
    names = [Name.parse(text, vocabulary) for text in NAMES]

    def flat(branches):
        return [each for branch in branches for each in (branch, *flat(branch.branches))]

    branches = flat([*counted_tree(vocabulary, names), *other_words(vocabulary, names)])
    counts = {branch.element: branch.count for branch in branches if branch.count}
    for element, count in counts.items():
        assert sum(map(Pattern.parse(element, vocabulary).matches, names)) == count, element
    expected = {"Fire": 3, "Catalonia": 2, "Sensor name=Sentinel-2": 1, "Sector=North": 1}
    assert expected.items() <= counts.items()
    assert "Earthquake" not in [branch.label for branch in branches]


@pytest.mark.parametrize(
    "pattern, low, high",
    [
        ("Temperature{-5--1}", "-5", "-1"),
        ("Temperature/7", "7", "7"),
        ("Temperature>=1/Temperature<=9", "1", "9"),
        ("Temperature{2,5..3}", "2,5", "3"),
    ],
)
def test_a_range_is_read_and_written_back(pattern, low, high):
    parts = PatternParts(f"Flood/{pattern}", Vocabulary.builtin())
    assert parts.spans() == [Span("Temperature", "number", low, high)]
    rewritten = PatternParts(parts.with_span("Temperature", low, high), Vocabulary.builtin())
    assert rewritten.spans() == parts.spans()
    assert parts.with_span("Temperature", "", "") == "Flood"


def test_a_word_is_never_added_as_the_value_of_a_field():
    assert PatternParts("Casualties", Vocabulary.builtin()).adding("Girona") == "Girona/Casualties"
