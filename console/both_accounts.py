"""Accounts and their roles, passwords and sign-in links."""

from urllib.parse import urlsplit

from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Mistake, Reply, View, Visit
from talaia.naming import fold
from talaia.wire.accounts import AccountRoutes
from talaia.wire.api.accounts import Account
from talaia.wire.errors import NotFound
from talaia.wire.passwords import MIN_PASSWORD_CHARACTERS
from talaia.wire.sessions import SignInRoutes
from talaia.wire.tokens import HOME_ADMIN

SECTION = Section(N_("Accounts"), "/console/accounts", order=110, needs="list_accounts")


@SECTION.get("/console/accounts")
async def accounts(visit: Visit) -> Reply:
    return View("accounts.html", accounts=await visit.call(AccountRoutes.list_accounts))


@SECTION.post("/console/accounts")
async def add(visit: Visit) -> Reply:
    # The API would replace it, and so change a colleague's role without a word.
    if await _named(visit) is not None:
        raise Mistake(visit.gettext("There is already an account with that name."), "name")
    with visit.field("name"):
        return await save(visit)


@SECTION.get("/console/account")
async def one_account(visit: Visit) -> Reply:
    return await _account_view(visit)


@SECTION.post("/console/account")
async def save(visit: Visit) -> Reply:
    body = {"name": visit.text("name"), "role": visit.text("role"), "duties": visit.texts("duties")}
    saved = await visit.call(AccountRoutes.set_account, body=body)
    return Done(visit.gettext("Saved %(name)s.", name=saved.name))


@SECTION.post("/console/account/password")
async def set_password(visit: Visit) -> Reply:
    body = {"name": visit.text("name"), "password": visit.form.get("password", "")}
    with visit.field("password"):
        await visit.call(SignInRoutes.set_password, body=body)
    return Done(visit.gettext("The password is set."))


@SECTION.post("/console/account/link")
async def make_link(visit: Visit) -> Reply:
    link = await visit.call(SignInRoutes.issue_sign_in_link, body={"account": visit.text("name")})
    # The address by which this browser came is known to work.
    here = urlsplit(link.url)._replace(netloc=visit.request.host).geturl()
    return await _account_view(visit, here, link.expires_in // 60)


@SECTION.post("/console/account/remove")
async def remove(visit: Visit) -> Reply:
    await visit.call(AccountRoutes.remove_account, query={"name": visit.text("name")})
    return Done(visit.gettext("Removed %(name)s.", name=visit.text("name")), to=SECTION.path)


async def _named(visit: Visit) -> Account | None:
    known = await visit.call(AccountRoutes.list_accounts)
    return next((each for each in known if fold(each.name) == fold(visit.text("name"))), None)


async def _account_view(visit: Visit, link: str = "", minutes: int = 0) -> View:
    account = await _named(visit)
    if account is None:
        raise NotFound("There is no such account.")
    return View(
        "account.html",
        account=account,
        is_permanent=account.name == HOME_ADMIN,
        shortest=MIN_PASSWORD_CHARACTERS,
        link=link,
        minutes=minutes,
    )
