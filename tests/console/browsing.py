"""Real Chromium in front of real servers. Each `Tab` is one person with a browser of their own."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from tests.support.shared import unavailable
from tests.support.waiting import PATIENCE_S

DESKTOP, PHONE = {"width": 1366, "height": 850}, {"width": 390, "height": 800}
# For every text field. If it is ever taken as HTML, its image fails to load and so fails the test.
MARKUP = "<img src=x onerror=alert(1)>\"'&amp;"
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

expect.set_options(timeout=PATIENCE_S * 1000)


def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    return found or unavailable("Chromium is not on the PATH")


async def launch(playwright):
    return await playwright.chromium.launch(executable_path=chromium(), args=_OFFLINE)


def origin_of(server):
    return f"http://127.0.0.1:{server.api_port}"


class Tab:
    """`page` is Playwright's. Put in `expected` part of any console error that a test provokes."""

    def __init__(self, page, server):
        self.page, self.server = page, server
        self.expected, self._problems = [], []
        page.set_default_timeout(PATIENCE_S * 1000)
        page.context.on("console", self._on_console)
        page.context.on("weberror", lambda error: self._problems.append(f"Script: {error.error}"))
        page.context.on("request", self._on_request)
        page.context.on("dialog", self._on_dialog)

    @property
    def problems(self):
        return [text for text in self._problems if not any(part in text for part in self.expected)]

    async def sign_in(self, account="admin"):
        await self.page.goto((await self.server.api.sign_in_link(account)).url)
        await self.page.locator(".entrance button").click()
        await self.page.wait_for_selector("html[data-ready] .signed-in")

    async def go(self, path):
        """`path` is what follows /console/."""
        return await self.page.goto(f"{origin_of(self.server)}/console/{path}")

    async def fill(self, label, text):
        await self.page.get_by_label(label, exact=True).fill(text)

    async def press(self, name, *, confirm=False):
        """Click the button whose name holds this text, and then the one that confirms it."""
        await self.page.locator("main").get_by_role("button", name=name).click()
        if confirm:
            await self.page.locator("#confirmation [value=yes]").click()

    async def follow(self, name):
        await self.page.locator("main").get_by_role("link", name=name).first.click()
        await self.page.wait_for_load_state()

    async def sees(self, text, within="main"):
        await expect(self.page.locator(within)).to_contain_text(text)

    async def check_accessibility(self):
        # The dark theme changes nothing but colours.
        of_colour = {"runOnly": ["color-contrast", "link-in-text-block"]}
        for scheme, rules in (("dark", of_colour), ("light", {})):
            await self.page.emulate_media(color_scheme=scheme)
            options = {"resultTypes": ["violations"], "iframes": False} | rules
            found = await Axe().run(self.page, options=options)
            serious = [
                (violation["id"], [node["html"] for node in violation["nodes"]])
                for violation in found.response["violations"]
                if violation["impact"] in ("serious", "critical")
            ]
            assert serious == [], (self.page.url, scheme)

    async def screenshots(self, name):
        """Check that the page fits both widths. With TALAIA_SCREENSHOTS=FOLDER, save pictures."""
        folder = os.environ.get("TALAIA_SCREENSHOTS")
        for label, size in (("phone", PHONE), ("desktop", DESKTOP)):
            await self.page.set_viewport_size(size)
            await self.page.evaluate(
                "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            if folder:
                await self.page.screenshot(path=Path(folder, f"{name}-{label}.png"), full_page=True)
            width = await self.page.evaluate("document.documentElement.scrollWidth")
            assert width <= size["width"], f"{name} is too wide for a {label}"

    async def review(self, name):
        """What every page is put through, once it has something to show."""
        await self.screenshots(name)
        await self.check_accessibility()

    def _on_console(self, message):
        if message.type == "error":
            self._problems.append(f"Console: {message.text} at {message.location.get('url')}")

    def _on_request(self, request):
        target = urlsplit(request.url)
        if target.scheme in ("http", "https", "ws", "wss") and target.hostname != "127.0.0.1":
            self._problems.append(f"Left loopback: {request.url}")

    async def _on_dialog(self, dialog):
        self._problems.append(f"A script opened a dialog: {dialog.message}")
        await dialog.dismiss()
