"""Two units in a workgroup's room, in browsers."""

import pytest
from playwright.async_api import expect
from pypdf import PdfReader

from tests.console.browsing import MARKUP
from tests.console.samples import RING, publish
from tests.support.waiting import eventually
from tests.support.workgroups import convene, scenario

PERIMETER = {"type": "Polygon", "coordinates": [RING]}


@pytest.fixture
async def units(federation):
    return await federation.add("Bombers"), await federation.add("SDIS 66", country="FR")


async def edit(tab, label, value):
    row = tab.page.locator("#scenario details.entry", has_text=label)
    await row.locator("summary").click()
    await row.locator("[name=value]").fill(value)
    await row.get_by_role("button", name="Save").click()
    await expect(row.locator("summary")).to_contain_text(value)


async def draw(tab, tool, *positions):
    await tab.page.locator(f"[data-tool={tool}]").click()
    for position in positions:
        await tab.fill("Latitude, longitude", position)
        await tab.press("Mark this position")
    if len(positions) > 1:
        await tab.press("Finish")


async def test_two_units_convene_edit_draw_chat_and_print(units, browse):
    bombers, sdis = units
    await publish(bombers, "Perimeter at noon")
    anna, luc = await browse(bombers), await browse(sdis)
    await anna.go("workgroups")
    await anna.fill("Name", f"La Jonquera {MARKUP}")
    await anna.page.get_by_label("Status").select_option("Exercise")
    await anna.page.get_by_label("SDIS 66").check()
    await anna.press("Convene")
    await anna.sees("This is an exercise.")

    await luc.sees(f"invites this unit to the workgroup La Jonquera {MARKUP}", within="#banners")
    await luc.follow("invites this unit")
    await luc.review("workgroups")
    await luc.press("Accept")
    await luc.sees("Exercise", within="#scenario")
    await edit(luc, "Casualties", "3")
    await anna.sees("3", within="#field-Casualties summary")
    urgency = anna.page.locator("#field-Urgency")
    await urgency.locator("summary").click()
    await urgency.locator("select").select_option("Immediate")
    await urgency.get_by_role("button", name="Save").click()
    await luc.sees("Immediate", within="#field-Urgency summary")
    await anna.page.get_by_text("Add a field of your own").click()
    await anna.fill("Field", MARKUP)
    await anna.fill("Value", MARKUP)
    await anna.press("Add the field")
    await luc.sees(MARKUP, within="#scenario")

    await draw(anna, "polygon", "42.40, 2.85", "42.44, 2.90", "42.39, 2.93")
    await anna.fill("Name on the map", f"Front {MARKUP}")
    await anna.fill("Note", MARKUP)
    await anna.press("Add to the map")
    await expect(luc.page.locator(".map-view path.shape.danger")).to_have_count(1)
    await luc.page.locator("#features").get_by_role("link", name="Edit").click()
    await luc.fill("Name on the map", f"North {MARKUP}")
    await luc.review("room-feature")
    await luc.press("Save")
    await anna.sees(f"North {MARKUP}", within="#features")
    group = (await bombers.api.workgroups())[0].id
    (feature,) = (await bombers.api.workgroup(group)).features.values()
    assert feature["geometry"]["coordinates"][0][0] == [2.85, 42.4]

    await anna.page.get_by_text("Link a product").click()
    await anna.page.locator("[name=product]").select_option(label="Perimeter at noon")
    await anna.fill("Title", MARKUP)
    await anna.press("Add the link")
    await luc.sees(MARKUP, within="#links")
    await anna.fill("Message", MARKUP)
    await anna.press("Send")
    await luc.sees(MARKUP, within="#chat")
    await anna.sees("Received by SDIS 66", within="#chat")
    await anna.review("room")

    async with anna.page.expect_download() as download:
        await anna.page.get_by_role("link", name="PDF report").click()
    pages = PdfReader(await (await download.value).path()).pages
    assert "La Jonquera" in pages[0].extract_text()

    await luc.go("overview")
    await expect(luc.page.locator(".map-view path.shape.danger")).to_have_count(1)
    await anna.press("North", confirm=True)
    await expect(luc.page.locator(".map-view path.shape.danger")).to_have_count(0)

    await anna.follow("Publish")
    await anna.sees("SDIS 66", within="#outlook")
    await anna.review("room-publish")
    await anna.press("Publish the scenario")
    await anna.sees("Who has it")


async def test_a_conflict_is_settled_with_one_click_and_stays_in_the_history(
    federation, units, browse
):
    bombers, sdis = units
    group = await convene(bombers, sdis, name="La Jonquera")
    await federation.catalogue.stop()
    await sdis.stop()
    await bombers.api.edit_scenario(group, {"Casualties": 3}, features={MARKUP: PERIMETER})
    await bombers.stop()
    await sdis.start()
    point = {"type": "Point", "coordinates": RING[0]}
    await sdis.api.edit_scenario(group, {"Casualties": 41}, features={MARKUP: point})
    await bombers.start()

    tab = await browse(bombers)
    await tab.go(f"workgroups/{group}")
    await expect(tab.page.locator(".conflict .map-view path.shape.info")).to_have_count(2)
    await tab.review("room-conflicts")
    conflict = tab.page.locator("#conflict-Casualties")
    hidden = next(
        c for c in (await bombers.api.workgroup(group)).conflicts["Casualties"] if not c.shown
    )
    await conflict.get_by_role("button", name=hidden.unit).click()
    await expect(conflict).to_have_count(0)
    await eventually(lambda: scenario(sdis, group), {"Casualties": hidden.value})

    await tab.follow("History")
    await tab.review("room-history")
    before_settling = tab.page.get_by_role("row", name="Casualties: 3 ").last
    await before_settling.get_by_role("link").click()
    await tab.sees("as Bombers saw it")
    await expect(tab.page.locator("#field-Casualties strong")).to_have_text("3")
    await expect(tab.page.locator("#content form")).to_have_count(0)


async def test_only_those_who_may_write_are_offered_forms(units, browse):
    bombers, sdis = units
    group = await convene(bombers, sdis)
    await bombers.api.edit_scenario(group, {"Hazard type": "Forest fire"})
    viewer = await browse(sdis, "Zoé", "viewer", locale="fr-FR")
    await viewer.go(f"workgroups/{group}")
    await viewer.sees("Feu de forêt", within="#scenario")
    await expect(viewer.page.locator("#content form")).to_have_count(0)

    anna, luc = await browse(bombers), await browse(sdis)
    await luc.go(f"workgroups/{group}")
    await expect(luc.page.locator("[data-tool=polygon]")).to_be_visible()
    await anna.go(f"workgroups/{group}/members")
    await anna.press("Remove", confirm=True)
    await luc.sees("Read-only copy.")
    await expect(luc.page.locator("#content form")).to_have_count(0)
    await luc.review("room-read-only")

    await anna.page.get_by_role("checkbox", name="SDIS 66").check()
    await anna.review("room-members")
    await anna.press("Invite")
    await luc.press("Decline", confirm=True)
    await anna.sees("Declined", within="#members")
    await bombers.api.invite_to_workgroup(group, [sdis.unit])
    await luc.sees("invites this unit", within="#room-head")
    await sdis.api.accept_workgroup(group)
    await luc.follow("Members")
    await luc.press("Leave the workgroup", confirm=True)
    await anna.sees("Has left", within="#members")
    await anna.press("Close the workgroup", confirm=True)
    await anna.sees("Read-only copy. The workgroup is closed.")


async def test_assistance_is_asked_for_offered_and_discussed(units, browse):
    bombers, sdis = units
    group = await convene(bombers, sdis)
    await bombers.api.edit_scenario(group, {"Status": "Exercise"})
    anna, luc = await browse(bombers), await browse(sdis)
    await anna.go(f"workgroups/{group}")
    await anna.follow("Ask for assistance")
    await expect(anna.page.locator("[name=what]")).to_have_value("EXERCISE: ")
    await anna.sees("SDIS 66", within="#outlook")
    await anna.page.locator("[name=what]").fill(f"4 tankers {MARKUP}")
    await anna.fill("Where", MARKUP)
    await anna.page.get_by_label("Needed by").select_option("2")
    await draw(anna, "point", "42.42, 2.87")
    await anna.review("assistance-new")
    await anna.press("Send the request")

    await luc.sees(f"4 tankers {MARKUP}", within="#banners")
    await luc.follow("Bombers asks for assistance")
    await luc.sees("42.42000, 2.87000")
    await luc.press("We offer part")
    await luc.sees("Say which part you can offer.")
    await luc.page.locator("[name=note]").fill(f"2 tankers {MARKUP}")
    await luc.press("We offer part")
    await anna.sees(f"2 tankers {MARKUP}", within="#answers")
    await luc.review("assistance-request")
    await anna.press("Close the request", confirm=True)
    await luc.sees("The request is closed.")
    await expect(luc.page.locator("#content form")).to_have_count(0)
    await anna.go("assistance")
    await anna.sees("Offers part: 1", within="#closed")
    await anna.review("assistance")

    await luc.follow("Write to Bombers")
    await luc.fill("Message", MARKUP)
    await luc.press("Send")
    await luc.sees("Received by Bombers")
    await luc.review("conversation")
    await anna.go("messages")
    await anna.sees(MARKUP, within="#conversations")
    await anna.review("messages")
