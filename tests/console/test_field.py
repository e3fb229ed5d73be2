"""The field view on a poor link, and the list of situation reports."""

import random
import string

import pytest
from msgspec.structs import replace
from playwright.async_api import expect

from talaia.formats.edxl import write_sitrep
from tests.console.browsing import MARKUP, PHONE
from tests.console.plain_http import PlainBrowser
from tests.console.samples import png
from tests.formats.edxl.samples import FIRE, report_of
from tests.node.alerts.support import fire, progress, send
from tests.node.sitreps import support as sitreps

_TRANSFERRED = """() => ["navigation", "resource"]
    .flatMap(type => performance.getEntriesByType(type))
    .filter(entry => entry.initiatorType !== "fetch")
    .map(entry => [entry.name, entry.transferSize])"""


@pytest.fixture
async def girona(federation):
    return await federation.add("Girona", country="ES")


async def test_a_full_field_view_loads_in_under_100_kb_and_pictures_wait(girona, browse):
    noise = random.Random(1)
    for _ in range(13):
        # Long, and it hardly compresses.
        await send(girona, instruction="".join(noise.choices(string.ascii_letters + " ", k=3000)))
    draft = await girona.api.draft_alert(fire())
    await girona.api.attach_to_alert(draft.id, "front.png", png())
    await girona.api.dispatch_alert(draft.id)
    for _ in range(6):
        await sitreps.send(girona)
    tab = await browse(girona, "luc", "responder", viewport=PHONE)
    devtools = await tab.page.context.new_cdp_session(tab.page)
    await devtools.send("Network.enable")
    await devtools.send("Network.setCacheDisabled", {"cacheDisabled": True})
    await tab.go("field")
    await expect(tab.page.locator(".message")).to_have_count(18)
    sizes = dict(await tab.page.evaluate(_TRANSFERRED))
    assert all(sizes.values()) and any(name.endswith("/live.js") for name in sizes)
    assert sum(sizes.values()) < 100_000
    assert not any("/files/" in name for name in sizes)
    await tab.follow("Show the picture")
    await expect(tab.page.locator(".picture")).not_to_have_js_property("naturalWidth", 0)

    tab.expected.append("ERR_INTERNET_DISCONNECTED")
    await tab.page.context.set_offline(True)
    await tab.sees("The connection is lost")


async def test_it_works_without_javascript_and_shows_only_what_is_for_the_role(girona, browse):
    alert = await send(girona, scope="Private", roles=["pilot"], instruction="For pilots")
    await send(girona, scope="Private", roles=["medic"], instruction="For medics")
    tab = await browse(girona, None, java_script_enabled=False, viewport=PHONE)
    await girona.api.set_account("luc", "responder", ["pilot"])
    await tab.page.goto((await girona.api.sign_in_link("luc")).url)
    await tab.page.locator(".entrance button").click()
    await tab.sees("For pilots", "#field")
    assert "For medics" not in await tab.page.content()
    assert await progress(girona, alert, "field") == {"pilot": "opened"}
    await tab.press("Acknowledge")
    await tab.sees("You have acknowledged this.", "#field")


async def test_the_sender_of_a_report_sees_who_acknowledged_it(federation, girona, browse):
    sdis = await federation.add("SDIS 66", country="FR")
    exercise = replace(FIRE, fields=FIRE.fields | {"Status": "Exercise"})
    document = write_sitrep(replace(report_of(exercise), title=MARKUP))
    report = await sitreps.send(girona, document=document, to=["SDIS 66"], status="Exercise")
    responder, sender = await browse(sdis, "luc", "responder"), await browse(girona)
    await responder.sees(MARKUP, "#field h2")
    await responder.sees("EXERCISE", "#field .rehearsal")
    await responder.review("field-report")
    await responder.press("Acknowledge")
    await sender.go("sitreps")
    await sender.sees("luc", "tr:has-text('SDIS 66') [data-label='Acknowledged by']")
    await sender.review("sitreps")
    reader = await PlainBrowser(sdis).sign_in()
    assert (await reader.get(f"/console/sitreps/{report.id}/pdf")).body.startswith(b"%PDF")
    await sender.press("Withdraw", confirm=True)
    await responder.sees("Nothing for you at present")
