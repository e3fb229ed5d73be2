"""Other units' files are shown, and never run."""

from playwright.async_api import expect

from tests.console.browsing import MARKUP, origin_of
from tests.console.plain_http import PlainBrowser
from tests.console.samples import geojson, pdf, png, publish

SCRIPT = "<script>localStorage.ran = 1; alert(1)</script>"
HTML = f"<!doctype html>{SCRIPT}{MARKUP}".encode()
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="90" onload="alert(1)">'
    f'{SCRIPT}<circle cx="45" cy="45" r="40"/></svg>'
).encode()


async def opener(federation, browse):
    owner, reader = await federation.add("Bombers"), await federation.add("SDIS 66")
    await reader.api.subscribe("/")
    tab = await browse(reader)

    async def open_file(filename, content, **options):
        product = await publish(owner, filename, filename, content, **options)
        await tab.go(f"products/{product.id}")
        return product

    return tab, open_file


async def test_each_kind_of_file_is_previewed(federation, browse):
    tab, open_file = await opener(federation, browse)
    await open_file("drone.png", png())
    await expect(tab.page.locator(".preview img")).to_have_js_property("naturalWidth", 256)

    table = 'Estació;Vent, km/h\r\nPortbou;72,5\r\n"Cap ""de""\nCreus;";<b>1,0</b>\r\n'
    for encoding in ("cp1252", "utf-16"):
        await open_file(f"{encoding}.csv", table.encode(encoding))
        await expect(tab.page.locator(".preview :is(th, td)")).to_have_text(
            ["Estació", "Vent, km/h", "Portbou", "72,5", 'Cap "de" Creus;', "<b>1,0</b>"]
        )
    await open_file("long.csv", b"hour,level\n" + b"12,3.5\n" * 50_000)
    await tab.sees("Only the beginning is shown.")
    await tab.review("table")

    await open_file("report.pdf", pdf())
    async with tab.page.expect_response(lambda response: "/files/" in response.url) as shown:
        await tab.press("Show it")
    assert (await shown.value).headers["content-type"] == "application/pdf"


async def test_a_hostile_product_runs_no_script(federation, browse):
    tab, open_file = await opener(federation, browse)
    page = tab.page
    await open_file("page.html", HTML)
    await expect(page.locator(".preview pre")).to_have_text(HTML.decode())
    await open_file("photo.png", HTML)
    await tab.sees("This file cannot be shown.")
    await open_file("utm.geojson", geojson([[500_000, 4_650_000]] * 4))
    await tab.sees("cannot be drawn")

    drawing = await open_file("drawing.svg", SVG)
    await expect(page.locator(".preview img")).to_have_js_property("naturalWidth", 90)
    address = f"{origin_of(tab.server)}/console/files/{drawing.id}?version=1"
    for asked in ("", "&type=image/svg%2Bxml", "&type=text/html"):
        async with page.expect_download():
            await page.evaluate("address => { location.href = address }", address + asked)
    assert await page.evaluate("localStorage.ran") is None


async def test_the_owners_media_type_is_never_passed_on(federation):
    owner, reader = await federation.add("Bombers"), await federation.add("SDIS 66")
    product = await publish(owner, "Script", "a.js", b"alert(1)", media_type="text/javascript")
    browser = await PlainBrowser(reader).sign_in()
    types = dict.fromkeys(("", "text/javascript", "text/html"), "application/octet-stream")
    for asked, given in (types | {"application/pdf": "application/pdf"}).items():
        headers = (await browser.get(f"/console/files/{product.id}?type={asked}")).headers
        assert (headers["Content-Type"], headers["X-Content-Type-Options"]) == (given, "nosniff")
        assert headers["Content-Security-Policy"].startswith("sandbox;")
