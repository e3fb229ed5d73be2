"""Accounts, signing in and the audit log, in a browser."""

from playwright.async_api import expect

from tests.console.browsing import MARKUP

PASSWORD = "tramuntana forta"


async def test_an_account_from_its_making_to_its_removal(federation, browse):
    catalogue, name = federation.catalogue, f"Núria {MARKUP}"
    admin = await browse(catalogue)
    await admin.go("accounts")
    await admin.fill("Name", "ADMIN")
    await admin.press("Add the account")
    await admin.sees("already an account", within=".field:has([name=name])")
    await expect(admin.page.get_by_label("Name")).to_have_value("ADMIN")
    await admin.fill("Name", name)
    await admin.press("Add the account")
    await admin.sees(name, within="#accounts")
    await admin.review("accounts")

    await admin.follow("Núria")
    await admin.fill("New password", PASSWORD)
    await admin.press("Set the password")
    await admin.sees("The password is set.")
    await admin.press("Make a link")
    await admin.sees("It works once")
    await admin.review("account")

    nuria = await browse(catalogue, None)
    await nuria.page.goto(await admin.page.get_by_label("Send this link").input_value())
    await nuria.sees(f"Continue as {name}")
    await nuria.review("link")
    await nuria.go("me")
    await nuria.fill("Name", name)
    await nuria.fill("Password", "not the password")
    await nuria.press("Sign in")
    await nuria.sees("The name or the password is wrong.")
    await nuria.review("sign-in")
    await nuria.fill("Password", PASSWORD)
    await nuria.press("Sign in")
    await nuria.sees(name, within="#own-account")
    await expect(nuria.page.get_by_role("link", name="Audit log")).to_have_count(0)
    await nuria.review("me")
    nuria.expected.append("status of 403")
    await nuria.go("audit")
    await nuria.sees("Your account may not do this.")
    await nuria.review("refused")
    await nuria.go("me")

    await admin.press("Remove the account", confirm=True)
    await admin.sees(f"Removed {name}.")
    await nuria.sees("You are signed out.", within="#connection")
    await admin.go("audit")
    await admin.sees("remove_account")
    await admin.review("audit")
