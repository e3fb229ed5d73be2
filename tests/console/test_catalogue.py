"""The catalogue's administration, in a browser."""

from playwright.async_api import expect

from tests.console.browsing import MARKUP
from tests.support.workgroups import convene


async def invite(tab, unit):
    await tab.fill("Unit ID", unit)
    await tab.press("Make the invitation")


async def test_a_unit_is_invited_joins_and_is_amended_suspended_and_resumed(federation, browse):
    catalogue = federation.catalogue
    tab = await browse(catalogue, permissions=["clipboard-read"])
    await tab.follow("Invite a unit")
    await invite(tab, "Mistaken")
    await tab.press("Cancel this invitation")
    await tab.sees("The invitation of Mistaken is cancelled.")

    await tab.page.locator("[name=attributes]").fill(f"country=FR\nnote={MARKUP}")
    await invite(tab, "SDIS 66")
    await tab.press("Copy the invitation")
    await tab.sees("The invitation is copied.")
    node = federation.new_node()
    await federation.join(node, await tab.page.evaluate("navigator.clipboard.readText()"))
    await node.start()
    await tab.sees("Connected", within="#units")
    await tab.sees(MARKUP, within="#units")
    await tab.review("units")
    await invite(tab, "sdis 66")
    await tab.sees("That unit has joined.")

    await tab.follow("SDIS 66")
    await tab.page.locator("[name=attributes]").fill("country=FR\ndiscipline=fire")
    await tab.press("Save")
    await tab.sees("discipline: fire")
    await tab.press("Suspend the unit", confirm=True)
    await tab.sees("Suspended", within="#unit")
    await tab.review("unit")
    await tab.press("Resume the unit")
    await tab.sees("SDIS 66 may connect again.")
    (unit,) = await catalogue.api.units()
    assert not unit.suspended
    assert unit.attributes == {"country": ("FR",), "discipline": ("fire",)}

    await tab.go("status")
    await tab.press("Switch the relay off", confirm=True)
    await tab.sees("The relay is off.", within="#status")
    assert not (await catalogue.api.status()).relay
    await tab.review("catalogue-status")


async def test_vocabulary_translations_and_workgroups(federation, browse):
    bombers, sdis = await federation.add("Bombers"), await federation.add("SDIS 66")
    await convene(bombers, sdis, name="La Jonquera/Forest fire")
    await sdis.api.translate_term("Flood", "de", MARKUP)
    tab = await browse(federation.catalogue)
    await tab.go("vocabulary")
    await tab.fill("Search in every language", "feu de foret")
    await tab.press("Search")
    await tab.follow("Forest fire")
    await expect(tab.page.get_by_label("Broader term")).to_have_value("Forest fire")
    await tab.fill("Term", f"Crown {MARKUP}")
    await tab.page.locator("[name=translations]").fill("fr=Feu de cime")
    await tab.press("Add the term", confirm=True)
    await tab.sees(f"Crown {MARKUP}", within="h1")
    await tab.sees("Feu de cime", within="#term")
    await tab.follow("Forest fire")
    await tab.sees("Added here", within="#terms")
    await tab.review("vocabulary")

    await tab.go("workgroups")
    await tab.sees("Bombers, SDIS 66", within="#groups")
    await tab.review("catalogue-workgroups")
    await tab.go("translations")
    await tab.sees(MARKUP, within="#translations")
    await tab.review("translations")

    viewer = await browse(federation.catalogue, "Ana", "viewer")
    for path in ("status", "units", "unit?unit=Bombers", "vocabulary", "translations"):
        assert (await viewer.go(path)).ok
        await expect(viewer.page.locator("#content form[method=post]")).to_have_count(0)

    await tab.press("Remove", confirm=True)
    await tab.sees("No translations")
