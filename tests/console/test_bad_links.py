"""What the console says and keeps when a link is down, and what an operator can do about it."""

from typing import ClassVar

from playwright.async_api import expect

from talaia.wire.protocol.parcels import Payload
from tests.console.browsing import MARKUP
from tests.console.samples import publish
from tests.support.waiting import eventually


class FromTheFuture(Payload, frozen=True):
    KIND: ClassVar[str] = "future"


async def test_typing_outlasts_updates_and_a_lost_connection(federation, browse):
    catalogue = federation.catalogue
    await catalogue.api.set_account("Ana", "viewer")
    tab = await browse(catalogue)
    tab.expected += ["net::ERR_CONNECTION", "net::ERR_EMPTY_RESPONSE"]
    await tab.go("me")
    typed = tab.page.get_by_label("New password")
    await typed.fill("half a pass")

    # Setting a password elsewhere adds a field above the one that is being typed in.
    other = await tab.page.context.new_page()
    await other.goto(tab.page.url)
    for label in ("New password", "The same again"):
        await other.get_by_label(label).fill("tramuntana forta")
    await other.get_by_role("button", name="Set the password").click()
    await expect(tab.page.get_by_label("Present password")).to_have_value("")
    await other.close()
    await expect(typed).to_have_value("half a pass")
    await expect(typed).to_be_focused()

    await tab.go("accounts")
    await tab.fill("Name", "Pau")
    await catalogue.stop()
    await tab.sees("The connection is lost.", within="#connection")
    await tab.press("Add the account")
    await tab.sees("What you typed is kept.")
    await catalogue.start()
    await expect(tab.page.locator("#connection")).to_be_empty()
    await tab.press("Add the account")
    await tab.sees("Pau", within="#accounts")


async def test_what_is_stuck_can_be_retried_discarded_and_approved(federation, browse):
    port = await federation.add("Port")
    ferry = await federation.add("Ferry 1", settings={"ask_above": "1 kB"})
    await ferry.api.subscribe("Flood")
    image = await publish(port, "Flood/Satellite image", "image.tif", bytes(5000))
    await port.api.say("Ferry 1", MARKUP, urgent=True)
    first, second = [
        await ferry.core.database.write(
            lambda tx: ferry.core.outbox.send(tx, "Port", FromTheFuture())
        )
        for _ in range(2)
    ]
    tab = await browse(ferry, "Capità", "operator", locale="es-ES", timezone_id="Europe/Madrid")
    await tab.sees(MARKUP, within="#news")
    await tab.sees("Requiere aprobación")
    await expect(tab.page.get_by_role("button", name="Reintentar")).to_have_count(2)
    await expect(tab.page.locator("#news time").first).to_contain_text("CE")
    await tab.review("outbox")
    await tab.page.get_by_role("button", name="English").click()

    taken = []
    port.core.inbox.handle(FromTheFuture, lambda tx, sender, _: taken.append(sender))
    await tab.page.locator(f"[id$='{first}']").get_by_role("button", name="Discard").click()
    await tab.page.locator("#confirmation").get_by_role("button", name="Discard").click()
    await tab.page.locator(f"[id$='{second}']").get_by_role("button", name="Try again").click()
    await tab.press("Approve")
    await tab.sees("Nothing is waiting")
    assert taken == ["Ferry 1"]
    await eventually(ferry.held, {image.id: "fetched"})

    chart = await publish(port, "Chart", content=b"Shoal at the entrance")
    await port.stop()
    await tab.go(f"products/{chart.id}?q=Chart")
    await tab.press("Fetch")
    await tab.sees("The node keeps trying", within="#transfer")
    await tab.review("transfer")
    await port.start()
    await tab.sees("Shoal at the entrance", within=".preview")

    await federation.catalogue.stop()
    await tab.go("overview")
    await tab.sees("The catalogue is out of reach.", within="#link")
