"""The muster board and the phone page, in a browser and without one."""

import io
import re

from playwright.async_api import expect
from pypdf import PdfReader

from talaia.console.deck_plans import Layout
from talaia.node.evacuation.example_ferry import MANIFEST_NAME, PLAN_NAME, example_file
from talaia.wire.api.evacuation import ShipPlan, Zone
from tests.console.browsing import MARKUP, PHONE
from tests.console.plain_http import PlainBrowser
from tests.node.evacuation.support import link_of, loaded_ferry
from tests.node.ship.command.support import add_ferry

LISTEN = "window.spoken = []; speechSynthesis.speak = (words) => spoken.push(words.text);"
NAME = MARKUP.replace('"', "")


async def test_the_bridge_loads_a_ship_and_runs_its_muster(federation, browse):
    ferry = await add_ferry(federation)
    tab = await browse(ferry)
    page = tab.page
    await tab.go("muster")
    await tab.sees("Nobody can be guided")
    await tab.follow("Plan and manifest")
    manifest = example_file(MANIFEST_NAME) + f"X1,{NAME},passenger,en,7-shop,asthma,,,,,\n".encode()
    for what, content in (("plan", example_file(PLAN_NAME)), ("manifest", manifest)):
        file = {"name": what, "mimeType": "text/plain", "buffer": content}
        await page.get_by_label(f"A {what} in").set_input_files(file)
        await tab.press(f"Load the {what}")
        await tab.sees("The file is loaded", f"#loaded-{what}")
    await tab.sees("'asthma' is not recognised")
    await tab.screenshots("muster-setup")

    await ferry.api.declare_status(2, "fire")
    await ferry.api.place_people([f"P{number:03}" for number in range(1, 100)])
    await tab.go("muster")
    await page.get_by_label("Zone to block").select_option("8-corridor-aft")
    await page.get_by_role("button", name="Block", exact=True).click()
    await tab.sees("Aft corridor, Deck 8", "#blocked")
    await tab.sees("Cut off", "#tasks")
    await tab.sees("172 missing, of 271 aboard")
    await tab.review("muster")

    await page.locator("#decks a[href$='zone=7-shop']").click()
    await tab.sees("asthma")
    await tab.screenshots("muster-people")
    await tab.follow(NAME)
    await tab.sees("Profile: 1.13")
    await tab.press("Send help")
    await tab.sees("Asks for help")
    await tab.screenshots("muster-person")
    await tab.go("muster/tasks")
    await tab.follow(NAME)
    await tab.screenshots("muster-task")
    await tab.press("The task is done")
    await page.wait_for_url("**/muster")


async def test_a_blind_passenger_and_their_escort_use_their_phones(federation, browse):
    ferry = await loaded_ferry(federation)
    passenger, helper = [await browse(ferry, None, viewport=PHONE) for _ in range(2)]
    await passenger.page.add_init_script(LISTEN)
    await passenger.page.goto(await link_of(ferry, "P140"))
    await passenger.page.get_by_role("button", name="English").click()
    await passenger.sees("no instructions for you now")
    await ferry.api.declare_status(2, "fire", drill=True)
    await passenger.sees("Stay where you are")
    assert [text[:6] for text in await passenger.page.evaluate("spoken")] == ["DRILL."] * 3
    await passenger.review("phone-waiting")

    await helper.page.goto(
        await link_of(ferry, (await ferry.api.person_aboard("P140")).person.care.helper)
    )
    await helper.page.get_by_role("button", name="English").click()
    await helper.sees("impaired sight")
    await expect(helper.page.get_by_role("img").first).to_be_visible()
    await helper.review("phone-crew")
    await passenger.fill("Message: Write to the bridge", MARKUP)
    await helper.press("I am on my way")
    await passenger.sees("on the way to you")
    await passenger.press("Send")
    await passenger.sees(MARKUP, "#lines-own")
    await ferry.api.say_aboard("person:P140", "We hear you")
    await passenger.sees("Bridge: We hear you")

    passenger.expected += ["net::ERR", "Failed to load resource"]
    helper.expected += passenger.expected
    await ferry.stop()
    await expect(passenger.page.locator("#lost")).to_be_visible()
    await ferry.start()
    await expect(passenger.page.locator("#lost")).to_be_hidden()
    assert len(await passenger.page.evaluate("spoken")) == 5
    if await helper.page.get_by_role("button", name="I am with them").count():
        await helper.press("I am with them")
    await helper.press("We are at the station")
    await passenger.sees("You have been counted")


async def test_the_pages_without_a_script(federation):
    ferry = await loaded_ferry(federation)
    await ferry.api.declare_status(2, "fire")
    phone, path = PlainBrowser(ferry), "/m/" + (await link_of(ferry, "P001")).rpartition("/")[2]
    answer = await phone.get(path)
    assert "<svg" in answer.text and int(answer.headers["Content-Length"]) < 7000
    assert "Set-Cookie" not in answer.headers and answer.headers["Referrer-Policy"] == "no-referrer"
    rows = [row.split(",") for row in example_file(MANIFEST_NAME).decode().splitlines()[1:]]
    assert [row[0] for row in rows if row[1] in answer.text] == ["P001"]
    assert (await phone.send("POST", path, data={"action": "help"})).status == 303
    assert "no longer need help" in (await phone.get(path)).text
    assert "did not go through" in (await phone.send("POST", path, data={"action": "x"})).text
    assert 'value="7-shop"' in (await phone.get(path + "?where")).text
    assert (await phone.get(path[:-1])).status == 404
    await phone.send("POST", path, data={"action": "say", "thread": "person:P001", "text": "Smoke"})

    viewer = await PlainBrowser(ferry).sign_in("Ana", "viewer")
    for page in ("", "/people?text=P020", "/setup"):
        answer = await viewer.get(f"/console/muster{page}")
        assert answer.status == 200 and not re.search("escort|medical equipment|Smoke", answer.text)
    assert (await viewer.get("/console/muster/person?id=P020")).status == 403
    admin = await PlainBrowser(ferry).sign_in()
    talk = (await admin.get("/console/muster/conversations")).text
    assert "Smoke" in talk and "1 call for help has no crew on the way" in talk
    cards = PdfReader(io.BytesIO((await admin.post("/console/muster/cards", id="P001")).body))
    assert path in cards.pages[0].extract_text()
    await ferry.api.declare_status(0)
    assert "everyone gets an instruction" in (await admin.post("/console/muster/check")).text


def test_a_crowded_zone_is_drawn_near_its_place():
    zones = [Zone(str(x), "1", x, 0) for x in (*range(0, 301, 20), 262)]
    [deck] = Layout(ShipPlan(zones, [])).decks.values()
    assert deck.spots["260"].x < deck.spots["262"].x < deck.spots["280"].x


def test_zones_that_share_a_position_are_drawn_apart():
    zones = [Zone(str(number), "1", 0, 0) for number in range(40)]
    [deck] = Layout(ShipPlan(zones, [])).decks.values()
    assert len({(spot.x // 26, spot.y // 26) for spot in deck.spots.values()}) == 40
