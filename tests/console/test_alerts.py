"""An alert's life in the browser: written, approved, received, acknowledged, updated and ended."""

import re

import pytest
from playwright.async_api import expect

from tests.console.browsing import MARKUP, PHONE
from tests.console.plain_http import PlainBrowser
from tests.console.samples import png
from tests.node.alerts.support import arrival, fire, send
from tests.node.areas.land import PROVINCES, TOWNS


@pytest.fixture
async def girona(federation):
    return await federation.add("Girona", country="ES", settings={"time_zone": "Europe/Madrid"})


@pytest.fixture
async def sdis(federation):
    return await federation.add("SDIS 66", country="FR")


async def go_on(tab, heading):
    await tab.press("Save and continue")
    await expect(tab.page.locator("h1")).to_have_text(heading)
    await tab.page.wait_for_selector("html[data-ready]")


async def write_an_exercise(tab):
    page = tab.page
    await tab.go("new-alert")
    await page.get_by_label("An exercise").check()
    await page.locator("[name=event]").select_option(label="Forest fire")
    for name, value in (("severity", "Severe"), ("urgency", "Immediate"), ("certainty", "Likely")):
        await page.locator(f"[name={name}]").select_option(value)
    await page.get_by_label("Evacuate").check()
    await tab.fill("Further instructions", MARKUP)
    await tab.review("alert-what")
    await go_on(tab, "Where does it apply?")
    await tab.press("Circle")
    for position in ("42.42, 2.87", "42.46, 2.87"):
        await tab.fill("Latitude, longitude", position)
        await tab.press("Mark this position")
    await tab.fill("Name of the drawn place, for the headline", MARKUP)
    await go_on(tab, "Who gets it?")
    await page.locator("[name=scope][value=Restricted]").check()
    await tab.fill("Restriction", MARKUP)
    await page.get_by_label("SDIS 66").check()
    await tab.review("alert-who")
    await go_on(tab, "Alert")


async def test_an_exercise_is_written_approved_and_acknowledged_in_french(girona, sdis, browse):
    operator = await browse(girona, "pau", "operator")
    await write_an_exercise(operator)
    await operator.sees("SDIS 66", "#reach")
    await operator.follow("Français")
    await operator.sees("feu de forêt", ".message h2")
    await operator.sees(MARKUP, ".message h2")
    await operator.review("alert-draft")
    await operator.press("Submit for approval")
    await operator.sees("Waiting for approval")
    await expect(operator.page.get_by_role("button", name="Approve and send")).to_have_count(0)

    duty = await browse(sdis, "anne", "operator")
    await duty.go("me")
    responder = await browse(sdis, "luc", "responder", locale="fr-FR", viewport=PHONE)
    await responder.sees("Rien pour vous")
    approver = await browse(girona, "marta", "approver")
    await approver.go("alerts")
    await approver.sees("EXERCISE", "#waiting")
    await approver.review("alerts")
    await approver.follow("forest fire")
    await approver.page.wait_for_selector("html[data-ready] #reach")
    await approver.screenshots("alert-pending")
    await approver.press("Approve and send", confirm=True)

    await duty.sees("EXERCISE", "#banners .alarm")
    await expect(duty.page).to_have_title(re.compile(r"^⚠ \(1\) \[EXERCISE\] [^⚠]*$"))
    await duty.go("overview")
    await duty.sees("Exercise and test alerts", ".map-legend")
    await duty.sees("[EXERCISE]", "#content")
    await duty.review("alert-banner")
    for text in ("EXERCICE", "feu de forêt", MARKUP):
        await responder.sees(text, "#field")
    await responder.review("field")
    await responder.press("Accuser réception")
    await responder.sees("Vous en avez accusé réception")
    await operator.sees("luc", "#delivery [data-label='Acknowledged by']")
    await operator.review("alert-sent")

    await duty.press("Acknowledge")
    await expect(duty.page.locator(".alarm")).to_have_count(0)
    await expect(duty.page).to_have_title(re.compile("^Overview"))


async def test_an_update_and_its_cancellation_each_raise_a_banner(girona, sdis, browse):
    alert = await send(girona, to=["SDIS 66"])
    sender, duty = await browse(girona), await browse(sdis)
    await duty.go("alerts")
    await duty.sees("La Jonquera", ".alarm.danger")
    await sender.go(f"alerts/{alert.id}")
    await sender.press("Write an update")
    await sender.page.locator("html[data-ready] [name=severity]").select_option("Extreme")
    await go_on(sender, "Where does it apply?")
    await sender.follow("Check and confirm")
    await sender.page.wait_for_selector("html[data-ready] #reach")
    await sender.press("Send now", confirm=True)
    await duty.sees("Superseded", "#incoming")
    await expect(duty.page.locator(".alarm-kind")).to_have_text(["Alert update"])
    await duty.screenshots("alerts-incoming")
    await duty.follow("La Jonquera")
    await duty.sees("Extreme", "#details")
    await duty.review("alert-incoming")
    await sender.sees("admin", "#delivery [id^=to-units] [data-label='Opened by']")
    await sender.page.wait_for_selector("html[data-ready]")
    await sender.press("Cancel the alert", confirm=True)
    await duty.sees("no longer in force")
    await expect(duty.page.locator(".alarm-kind")).to_have_text(["Cancellation"])


async def test_areas_are_imported_and_then_picked_by_name_or_on_the_map(girona, browse, tmp_path):
    (tmp_path / "province.geojson").write_bytes(PROVINCES)
    await girona.api.import_areas(tmp_path / "province.geojson")
    tab = await browse(girona)
    await tab.go("areas")
    file = {"name": "towns.geojson", "mimeType": "application/json", "buffer": TOWNS}
    await tab.page.locator("[type=file]").set_input_files(file)
    await tab.fill("Level", MARKUP)
    await tab.press("Import areas")
    await tab.sees("Areas imported: 5")
    await tab.go("areas?q=sant+pau")
    await tab.sees(MARKUP, "#levels")
    await expect(tab.page.locator("#found li")).to_have_count(2)
    await tab.review("areas")

    draft = await girona.api.draft_alert({"event": "Flood"})
    await tab.go(f"alerts/{draft.id}")
    await tab.page.locator("#missing").get_by_role("link", name="Area").click()
    await expect(tab.page.locator("path.outline")).to_have_count(7)
    view = tab.page.locator(".map-view")
    size = await view.bounding_box()
    await view.click(position={"x": size["width"] / 2 - 30, "y": size["height"] / 2 + 30})
    await tab.press("Add: Lleida")
    await tab.sees("Lleida", "#covered")
    await tab.fill("Name or code", "jonq")
    await tab.sees("la Jonquera", "#matches")
    await tab.review("alert-where")
    await tab.press("Add : la Jonquera")
    await tab.press("Remove : Lleida")
    await expect(tab.page.locator("#covered li")).to_have_text(["la Jonquera"])
    await tab.press("Polygon")
    for position in ("42.1, 2.1", "42.1, 2.3", "42.3, 2.2"):
        await tab.fill("Latitude, longitude", position)
        await tab.press("Mark this position")
    await tab.press("Finish")
    await tab.fill("Name of the drawn place, for the headline", "The valley")
    await tab.press("Add the drawing")
    await tab.sees("The valley", "#covered")
    await go_on(tab, "Who gets it?")
    assert (await girona.api.alerts())[0].areas == ["la Jonquera", "The valley"]

    await tab.follow("Check and confirm")
    picture = {"name": "front.png", "mimeType": "image/png", "buffer": png()}
    await tab.page.wait_for_selector("html[data-ready] #missing")
    await tab.page.locator("[type=file]").set_input_files(picture)
    await tab.page.get_by_role("button", name="Attach", exact=True).click()
    await tab.sees("Show the picture: front.png")
    await tab.review("alert-incomplete")


async def test_an_approver_cannot_confirm_words_that_changed_and_can_send_them_back(girona):
    draft = await girona.api.draft_alert(fire())
    here = f"/console/alerts/{draft.id}"
    operator = await PlainBrowser(girona).sign_in("pau", "operator")
    approver = await PlainBrowser(girona).sign_in("marta", "approver")
    await operator.post(f"{here}/dispatch", revision="1")
    await operator.post(f"{here}/who", scope="Public", channels="field")
    await operator.post(f"{here}/dispatch", revision="2")
    assert "Someone has edited" in (await approver.post(f"{here}/approve", revision="1")).text
    assert (await operator.post(f"{here}/approve", revision="2")).status == 403
    await approver.post(f"{here}/reject", reason="Wrong valley")
    assert "marta: Wrong valley" in (await operator.get(here)).text
    assert [alert.state for alert in await girona.api.alerts()] == ["draft"]


async def test_one_language_is_worded_by_hand_and_then_by_the_library_again(girona):
    here = f"/console/alerts/{(await girona.api.draft_alert(fire())).id}"
    browser = await PlainBrowser(girona).sign_in()
    page = (await browser.get(f"{here}?language=fr")).text
    tag = re.search(r'type="hidden" name="language" value="([^"]+)"', page)[1]
    await browser.post(f"{here}/wording", language=tag, headline="Au feu", content="Partez")
    page = (await browser.get(f"{here}?language=fr")).text
    assert "<h2>Au feu</h2>" in page and "Use the standard wording" in page
    assert "Au feu" not in (await browser.get(here)).text
    await browser.post(f"{here}/wording/remove", language=tag)
    assert "Au feu" not in (await browser.get(f"{here}?language=fr")).text


async def test_times_are_the_nodes_and_a_duration_runs_from_a_later_beginning(girona):
    browser = await PlainBrowser(girona).sign_in()
    given = {"event": "Flood", "onset": "2099-07-01T10:00", "hours": "3"}
    assert "real or an exercise" in (await browser.post("/console/new-alert", **given)).text
    await browser.post("/console/new-alert", status="Test", **given)
    assert [alert.expires for alert in await girona.api.alerts()] == ["2099-07-01T13:00:00+02:00"]


async def test_an_all_clear_takes_the_alert_off_the_map(girona):
    alert = await send(girona)
    admin = await PlainBrowser(girona).sign_in()
    assert "Polygon" in (await admin.get("/console/overview")).text
    await admin.post(f"/console/alerts/{alert.id}/end", **{"as": "all_clear"})
    states = {each.kind: each.state for each in await girona.api.alerts()}
    assert states == {"alert": "superseded", "all_clear": "active"}
    assert "Polygon" not in (await admin.get("/console/overview")).text


async def test_exercises_never_push_a_real_alert_out_of_the_banners(girona):
    real = await send(girona)
    for _ in range(3):
        await send(girona, status="Exercise")
    viewer = await PlainBrowser(girona).sign_in("mayor", "viewer")
    page = (await viewer.get("/console/alerts")).text
    assert re.findall(r'id="banner-([^"]+)"', page)[0] == real.id
    assert "need your attention: 1" in page
    assert "/acknowledge" not in page and "New alert" not in page
    await viewer.get(f"/console/alerts/{real.id}")
    assert f"banner-{real.id}" not in (await viewer.get("/console/alerts")).text


async def test_another_units_attachment_is_only_ever_a_download(girona, sdis):
    draft = await girona.api.draft_alert(fire(to=["SDIS 66"]))
    await girona.api.attach_to_alert(draft.id, "a.html", b"<script>alert(1)</script>", "text/html")
    await girona.api.attach_to_alert(draft.id, "b.png", png())
    alert = await arrival(sdis, await girona.api.dispatch_alert(draft.id))
    browser = await PlainBrowser(sdis).sign_in()
    for number, media_type in enumerate(("application/octet-stream", "image/png")):
        headers = (await browser.get(f"/console/alerts/{alert.id}/files/{number}")).headers
        assert headers["Content-Type"] == media_type
        assert headers["Content-Disposition"].startswith("attachment")
        assert "sandbox" in headers["Content-Security-Policy"]
