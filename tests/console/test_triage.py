"""The officer's desk, in a browser."""

from playwright.async_api import expect

from talaia.node.triage.rulebook import built_in_text
from tests.console.browsing import MARKUP
from tests.console.plain_http import PlainBrowser
from tests.node.triage.support import FERRY, NORDAVIND, deliver, message
from tests.support.waiting import eventually

ON_FIRE = FERRY | {
    "IncidentType": f"Fire, {MARKUP}",
    "Latitude": 42.317,
    "Longitude": 3.334,
    "WindSpeedKnots": 38,
}


async def test_an_officer_works_a_mayday_and_shares_it(federation, browse):
    ship, centre = await federation.add("Ferry"), await federation.add("MRCC")
    tab = await browse(centre, "Ana", "operator")
    page = tab.page
    await expect(page.locator("#navigation")).not_to_contain_text("Rescue triage")
    await deliver(ship, centre, message("a", facts=ON_FIRE))
    await tab.sees("Rescue triage", within="#navigation")
    await tab.follow("A mayday has opened a case: Mar de Roses")

    await tab.sees("PhaseDistress Worst caseDistress", within=".ends")
    await tab.sees("From the ship's data: Wind (knots)", within="#weight-weather")
    await tab.sees("Is anyone hurt or ill?", within="#next")
    await centre.api.open_case("By phone", {"mmsi": "224 000 001"})
    await tab.sees("Another open case seems to be about this vessel: By phone")
    await tab.review("triage-mayday")
    await page.locator("#next").get_by_role("button", name="Healthy").click()
    await tab.sees("Answered by Ana", within="#weight-medical")
    await page.locator("#next").get_by_role("button", name="Nobody knows yet").click()
    await tab.sees("equipped to survive", within="#next")
    await expect(page.locator("#next h2")).to_be_focused()

    await page.locator("#weight-age summary").click()
    for typed, shown in (("old", "age is a number"), ("71", "Answered by Ana")):
        await page.locator("#weight-age [name=value]").fill(typed)
        await page.keyboard.press("Enter")
        await tab.sees(shown, within="#weight-age")

    await page.get_by_text("Override the phase").click()
    await tab.fill("Your reason", MARKUP)
    await deliver(
        ship, centre, message("b", 1, "Update", [("a", 0)], facts=ON_FIRE | {"Injured": 3})
    )
    await tab.sees("the ship's data says “Injury suspected”")
    await page.locator("#overriding").get_by_role("button", name="Alert").click()
    await tab.sees("overriddenAlert Worst caseDistress", within=".ends")
    await tab.sees(MARKUP, within="#timeline")

    await tab.follow("Share the case")
    await page.get_by_label("Ferry").check()
    await tab.sees("1 unit will be able to read it")
    await tab.press("Set the readers")
    await tab.sees("Shared with other units: Ferry")

    (product, *_) = await eventually(ship.api.received)
    reader = await PlainBrowser(ship).sign_in()
    link = f"/console/triage/shared/{product.id}"
    assert link in (await reader.get(f"/console/products/{product.id}")).text
    copy = (await reader.get(link)).text
    assert "a case of MRCC" in copy and "Answered by Ana" in copy and "/answers" not in copy

    await tab.follow("Make a situation report")
    await tab.press("Make and send the report")
    await tab.sees("Search and rescue: Mar de Roses")
    await eventually(ship.api.sitreps)


async def test_rules_are_edited_and_a_drill_is_marked(federation, browse):
    centre = await federation.add("MRCC", discipline="rescue")
    case = await centre.api.open_case("Nordavind", NORDAVIND | {"experience": None}, drill=True)
    await centre.api.open_case("Diver off Cap de Creus", {"event": "medical"})
    tab = await browse(centre)
    await tab.go("triage")
    await tab.screenshots("triage-list")
    await tab.go("triage/rules/edit")
    editor = tab.page.locator("[name=text]")
    await expect(editor).to_have_value(built_in_text())
    await editor.fill(built_in_text().replace("age > 50", "agee > 50"))
    await tab.sees("did you mean 'age'? → when =")
    await editor.fill(built_in_text().replace("alert = 25", "alert = 27"))
    await tab.sees("No fault found")
    await tab.press("Put these rules in force")
    await tab.sees("Return to the built-in rules")

    await tab.go(f"triage/cases/{case.id}")
    await tab.sees("This is not a real emergency.")
    await tab.sees("PhaseUncertainty Worst caseAlert", within=".ends")
    await tab.press("Assess by the current rules")
    await tab.sees("27 is on a boundary: Alert 67%, Uncertainty 33%")
    await tab.page.get_by_role("button", name="Français").click()
    await tab.sees("Ont-ils de l’expérience", within="#next")
    await tab.screenshots("triage-drill")
    await tab.follow("Règle injury-on-missing-vessel")
    await tab.sees('id = "injury-on-missing-vessel"', within="li:target + li")


async def test_the_menu_has_triage_only_where_it_is_wanted(federation):
    brigade = await federation.add("Bombers", discipline="fire")
    browser = await PlainBrowser(brigade).sign_in()

    async def is_listed():
        return "Rescue triage" in (await browser.get("/console/overview")).text

    assert not await is_listed()
    await brigade.api.import_alerts(message("a"))
    assert await is_listed()
    (case,) = await brigade.api.cases()
    here = f"/console/triage/cases/{case.id}"
    viewer = await PlainBrowser(brigade).sign_in("Ana", "viewer")
    assert "/answers" not in (await viewer.get(here)).text
    assert (await viewer.post(f"{here}/close")).status == 403
    await brigade.api.answer_case(case.id, {"persons": 0})
    await browser.post(f"{here}/override", phase="uncertainty", reason="Abandoned hulk")
    assert "Since the override" not in (await browser.get(here)).text
    await brigade.api.answer_case(case.id, {"persons": 2})
    assert "have come to give: Distress" in (await browser.get(here)).text
    await browser.post(f"{here}/close", outcome="Not ours")
    assert not await is_listed() and "Not ours" in (await browser.get(here)).text
    await browser.post("/console/triage/menu", pinned="on")
    assert await is_listed()
