"""A product's life across two units, in their browsers."""

from playwright.async_api import expect

from talaia.naming import encode
from tests.console.browsing import MARKUP
from tests.console.samples import geojson, publish
from tests.support.waiting import eventually

FRENCH = f"SDIS 66 {MARKUP.replace('=', ' ')}"

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("h1").dispatchEvent(
        new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


async def test_share_find_subscribe_fetch_and_withdraw(federation, browse):
    catalans = await federation.add("Bombers", country="ES", discipline="fire")
    french = await federation.add(FRENCH, country="FR", discipline="fire")
    police = await federation.add("Police", country="FR", discipline="police")
    owner = await browse(catalans, "Marta", "operator")
    reader = await browse(french, f"Luc {MARKUP}", "operator")
    await reader.sees("Nothing yet", within="#news")

    await owner.follow("Share a file")
    await owner.page.evaluate(DROP, [f"{MARKUP}.geojson", geojson().decode()])
    await owner.page.get_by_label("Hazard").first.select_option("Forest fire")
    await owner.fill("Value", MARKUP)
    await owner.press("Add")
    await owner.page.get_by_label("Add a detail").select_option("Windspeed")
    await owner.fill("Value", "strong")
    await owner.press("Add")
    await owner.sees("That name or pattern cannot be read.", within="#outlook")
    await owner.fill("Value", "72")
    await owner.press("Add")
    name = f"Forest fire/{encode(MARKUP)}/Windspeed=72"
    await expect(owner.page.get_by_label("Full name")).to_have_value(name)
    await owner.page.get_by_label("country: FR").check()
    await expect(owner.page.locator(".admitted li")).to_have_text(["Police", FRENCH])
    await owner.page.get_by_label("Keep it to this unit").check()
    await owner.sees("cannot both", within="#outlook")
    await owner.page.get_by_label("Keep it to this unit").uncheck()
    await owner.sees("2 units will be able")
    await owner.review("share")
    assert await catalans.api.products() == []
    await owner.press("Share with 2 units")
    await owner.sees(f"Still missing: Police, {FRENCH}.")

    await reader.sees(MARKUP, within="#news")
    await reader.page.locator("#overview-map path.shape.leaflet-interactive").click()
    await reader.sees(MARKUP, within=".leaflet-popup")
    await reader.review("overview")
    await reader.go("find")
    await reader.page.locator("#branches").get_by_role("link", name="Fire 1", exact=True).click()
    await expect(reader.page.get_by_label("Pattern")).to_have_value("Fire")
    await reader.follow("Windspeed=72")
    await reader.press("Fetch")
    await reader.page.locator("#preview-map path.shape.leaflet-interactive").click()
    await reader.sees(f"{MARKUP}: {MARKUP}", within=".leaflet-popup")
    await reader.review("product")
    async with reader.page.expect_download() as saving:
        await reader.page.get_by_role("link", name="Save the file").click()
    assert (await (await saving.value).path()).read_bytes() == geojson()
    await reader.press("Acknowledge")
    await owner.sees(f"Luc {MARKUP}", within="#distribution")
    await owner.sees("Still missing: Police.")
    await owner.review("own-product")

    await owner.follow("Change the readers")
    await owner.page.get_by_label("country: FR").uncheck()
    await owner.fill("Further rules", f"country=FR/discipline=fire\n{MARKUP}")
    await owner.sees("That access rule cannot be read.")
    await owner.fill("Further rules", "country=FR/discipline=fire")
    await owner.sees("told to remove their copies: Police.")
    await expect(owner.page.locator(".admitted li")).to_have_text([FRENCH])
    await owner.review("readers")
    await owner.press("Change the readers")
    await owner.sees("Every reader has this version.")
    await eventually(police.found, [])

    await owner.press("Withdraw", confirm=True)
    await reader.sees("Bombers has withdrawn this product.")
    await expect(reader.page.locator(".preview")).to_have_count(0)
    await owner.sees("Copy removed", within="#distribution")
    await owner.go("ours")
    await owner.review("ours")

    await reader.go("find?q=Flood")
    await reader.press("Subscribe to this search")
    await reader.sees("Subscribed", within="#conditions")
    await reader.go("received")
    await publish(catalans, "Figueres/Flash flood")
    await reader.sees("Figueres / Flash flood", within="#copies")
    await reader.review("received")
    await reader.press("End the subscription")
    await reader.sees("No subscriptions")


async def test_nothing_goes_to_a_unit_that_was_not_shown(federation, browse):
    node = await federation.add("Bombers")
    await federation.add("SDIS 66", country="FR")
    tab = await browse(node)
    await tab.go("policies")
    await tab.fill("Pattern", "Flood{")
    await tab.page.get_by_label("country: FR").check()
    await tab.sees("1 unit will be able")
    await tab.press("Save the policy")
    await tab.sees("cannot be read", within=".field:has([name=pattern])")
    await tab.fill("Pattern", f"Flood/{encode(MARKUP)}")
    await tab.press("Save the policy")
    await tab.sees(MARKUP, within="#policies")
    await tab.review("policies")

    await tab.go("share")
    file = {"name": "levels.txt", "mimeType": "text/plain", "buffer": b"2 m"}
    await tab.page.locator("[type=file]").set_input_files(file)
    await tab.fill("Full name", f"Flood/{encode(MARKUP)}")
    await tab.sees("the sharing policies choose them")
    await federation.add("Police", country="FR")
    await tab.press("Share with 1 unit")
    await tab.sees("The list of readers has changed.")
    assert await node.api.products() == []
    await tab.press("Share with 2 units")
    await tab.sees("2 m", within=".preview")
