"""The bridge in a browser, and its absence from a node that is no ship."""

from playwright.async_api import expect

from talaia.formats.ship.mayday import mayday_of
from tests.console.browsing import MARKUP
from tests.console.plain_http import PlainBrowser
from tests.node.ship.command.support import (
    NAME,
    add_ferry,
    add_rescue,
    alerts_at,
    answer,
    join_workgroup,
    run_aground,
)
from tests.support.checks import refused
from tests.support.waiting import eventually

COUNT_TONES = """() => {
  const { start } = OscillatorNode.prototype;
  window.tones = 0;
  OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };
}"""


async def test_the_master_works_a_grounding_from_the_bridge(federation, browse):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    tab = await browse(ferry, "Master", "approver")
    page = tab.page
    await tab.sees("Status 0: Normal", "#status")
    await tab.screenshots("bridge-calm")

    await page.evaluate(COUNT_TONES)
    await page.keyboard.press("a")
    silence = page.get_by_role("button", name="Silence")
    await expect(page.get_by_role("button", name="Turn the sound on")).to_be_hidden()
    await expect(silence).to_be_hidden()

    await run_aground(ferry)
    await tab.sees("A mayday is prepared", "#mayday")
    await silence.click()
    await expect(silence).to_be_hidden()
    tones = await page.evaluate("tones")
    await ferry.api.ship_post("shm-alarm", [{"component_id": "shm_02", "type": MARKUP}, {"x": 1}])
    await tab.sees(MARKUP, "#alarms")
    assert await page.evaluate("tones") > tones > 0
    await tab.sees("42°19.02'N 003°20.04'E", "#position")
    await tab.sees("none of the fields", "#set-aside")
    await expect(page.locator("#map path.shape")).not_to_have_count(0)

    await tab.fill("Emergency", "Grounding")
    await tab.press("Mustering", confirm=True)
    await tab.sees("Status 2: Mustering · grounding", "#status")
    await answer(ferry, stuck=["SST"])
    await tab.sees("It is in mode 0, and should be in mode 1.", "#component-SST")
    await tab.review("bridge-prepared")
    # Enter in a field keeps the status.
    await tab.fill("Note for the report", MARKUP)
    await page.keyboard.press("Enter")
    await tab.sees(MARKUP, "#status")
    assert (await ferry.api.ship_status()).status == 2

    await tab.press("Send MAYDAY", confirm=True)
    await tab.sees("Nobody has acknowledged it yet", "#mayday")
    (alert,) = await alerts_at(rescue, 1)
    assert (alert.status, mayday_of(alert).injured) == ("Actual", 3)
    await rescue.api.acknowledge_alert((await rescue.api.alerts())[0].id)
    await join_workgroup(rescue)
    await tab.sees("Acknowledged by MRCC.", "#mayday")
    await tab.press("Acknowledge all")
    await tab.sees("No alarm is waiting", "#alarms")
    await expect(silence).to_be_hidden()

    await page.get_by_text("Update it").click()
    await tab.fill("Injured", "8")
    await tab.fill("Position, in place of the latest", "42 79N 3E")
    await tab.press("Send the update")
    await tab.sees("Write it like 42 19.02N", "#mayday")
    await tab.review("bridge-mayday")
    await tab.fill("Position, in place of the latest", "42 30N 3 15E")
    await tab.press("Send the update")
    told = mayday_of((await alerts_at(rescue, 2))[1])
    assert (told.injured, told.latitude, told.longitude, told.crew) == (8, 42.5, 3.25, 30)

    await page.get_by_text("End it").click()
    await tab.press("The distress is over", confirm=True)
    await tab.sees("The last one has ended", "#mayday")

    await tab.follow("Voyage and shore")
    await page.get_by_label("MRCC", exact=True).check()
    await tab.press("Share the topic")
    await tab.sees("ais-position", "#shared")
    await eventually(rescue.found)
    await tab.review("bridge-voyage")
    await tab.press("End and erase", confirm=True)
    await tab.sees("nothing was erased", "#voyages")


async def test_a_stale_form_sends_nothing_unseen_and_a_viewer_only_looks(federation):
    ferry, rescue = await add_ferry(federation), await add_rescue(federation)
    master = await PlainBrowser(ferry).sign_in("Master", "approver")
    viewer = await PlainBrowser(ferry).sign_in("Cadet", "viewer")
    await ferry.api.ship_post("mayday-message", {"ship_name": NAME, "injured_people": 70})
    assert "waits for the master" in (await master.get("/console/overview")).text

    shown = (await viewer.get("/console/bridge", **{"Accept-Language": "fr"})).text
    assert "Blessés : 70" in shown and "/console/bridge/mayday" not in shown
    assert (await viewer.post("/console/bridge/mayday", kind="real")).status == 403
    assert (await viewer.get("/console/bridge/voyage")).status == 200
    assert (await viewer.get("/console/bridge/report")).body.startswith(b"%PDF")

    await ferry.api.declare_status(1, drill=True)
    await master.post("/console/bridge/mayday", kind="real", prepared="")
    (alert,) = await alerts_at(rescue, 1)
    assert (alert.status, mayday_of(alert).injured) == ("Actual", None)
    assert "An update is prepared" in (await master.get("/console/bridge")).text


async def test_a_fire_brigade_has_no_bridge(federation):
    brigade = await federation.add("Bombers", discipline="fire")
    admin = await PlainBrowser(brigade).sign_in()
    assert (await admin.get("/console/")).headers["Location"] == "/console/overview"
    assert "bridge" not in (await admin.get("/console/overview")).text.lower()
    for path in ("bridge", "bridge/voyage", "bridge/report"):
        assert (await admin.get(f"/console/{path}")).status == 404
    await refused(brigade.api.send_mayday(), "not_found")
    described = await brigade.api._call("GET", "openapi.json", dict)
    assert described["paths"] and not [path for path in described["paths"] if "/ship" in path]
