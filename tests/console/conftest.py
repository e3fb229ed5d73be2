import pytest
from playwright.async_api import async_playwright

from tests.console.browsing import DESKTOP, Tab, chromium, launch


@pytest.fixture
async def browse(federation):
    """`await browse(server)` gives a `Tab` that is signed in as the admin.

    Name another account, with a `role` to create it, or None to stay signed out. Other options
    are those of a Playwright context. A console error or a request off loopback fails the test.
    """
    chromium()
    tabs = []
    async with async_playwright() as playwright:
        browser = await launch(playwright)

        async def open_tab(server, account="admin", role=None, duties=(), **options):
            context = await browser.new_context(
                **{"viewport": DESKTOP, "locale": "en-GB"} | options
            )
            tabs.append(tab := Tab(await context.new_page(), server))
            if role is not None:
                await server.api.set_account(account, role, duties)
            if account is not None:
                await tab.sign_in(account)
            return tab

        yield open_tab
        problems = [problem for tab in tabs for problem in tab.problems]
        await browser.close()
    assert problems == []
