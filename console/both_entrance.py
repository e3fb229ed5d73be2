"""Signing in and out, and a user's own language and password."""

from talaia.console.languages import LANGUAGE_COOKIE, LANGUAGES
from talaia.console.protection import new_secret
from talaia.console.sections import Section, sections_at
from talaia.console.visits import HOME, Done, Mistake, Reply, View, Visit, inside_console, redirect
from talaia.wire.clock import DAY_S
from talaia.wire.errors import Unauthorized
from talaia.wire.passwords import MIN_PASSWORD_CHARACTERS
from talaia.wire.sessions import LINK_PATH

SECTION = Section()


@SECTION.get("/", public=True)
@SECTION.get("/console", public=True)
async def root(visit: Visit) -> Reply:
    return redirect(HOME)


@SECTION.get(HOME)
async def home(visit: Visit) -> Reply:
    listed = [s for s in sections_at(visit.backend) if s.is_listed_for(visit)]
    preferred = [section for section in listed if visit.account.role in section.home_of]
    return redirect(next((section.path for section in preferred + listed), "/console/me"))


@SECTION.get("/console/sign-in", public=True)
async def sign_in_page(visit: Visit) -> Reply:
    if visit.signed_in is not None:
        return redirect(inside_console(visit.text("next")))
    return View("sign_in.html", invited=None, spent=False)


@SECTION.post("/console/sign-in", public=True)
async def sign_in(visit: Visit) -> Reply:
    name, password = visit.text("name"), visit.form.get("password", "")
    try:
        visit.secret = await visit.backend.sessions.sign_in(name, password, visit.address)
    except Unauthorized:
        raise Mistake(visit.gettext("The name or the password is wrong.")) from None
    return Done(to=inside_console(visit.text("next")))


@SECTION.get(LINK_PATH, public=True)
async def link_page(visit: Visit) -> Reply:
    """Opening a link does not use it up, since messengers open links to make their previews."""
    invited = await visit.backend.sessions.account_of(visit.text("key"), "link")
    if invited is None and visit.signed_in is not None:
        return redirect(HOME)
    return View("sign_in.html", invited=invited, spent=invited is None)


@SECTION.post(LINK_PATH, public=True)
async def use_link(visit: Visit) -> Reply:
    try:
        visit.secret = await visit.backend.sessions.use_link(visit.text("key"), visit.address)
    except Unauthorized:
        raise Mistake(visit.gettext("This link has been used or has expired.")) from None
    return Done(to=HOME)


@SECTION.post("/console/sign-out")
async def sign_out(visit: Visit) -> Reply:
    await visit.backend.sessions.sign_out(visit.account, visit.secret, visit.address)
    visit.secret = new_secret()
    return Done(to="/console/sign-in")


@SECTION.post("/console/language", public=True)
async def choose_language(visit: Visit) -> Reply:
    response = redirect(inside_console(visit.text("here")))
    if (language := visit.text("language")) in LANGUAGES:
        response.set_cookie(
            LANGUAGE_COOKIE, language, max_age=366 * DAY_S, path="/console", samesite="Lax"
        )
    return response


@SECTION.get("/console/me")
async def own_account(visit: Visit) -> Reply:
    has_password = await visit.backend.sessions.has_password(visit.account)
    return View("me.html", has_password=has_password, shortest=MIN_PASSWORD_CHARACTERS)


@SECTION.post("/console/me/password")
async def change_password(visit: Visit) -> Reply:
    old, new = visit.form.get("old", ""), visit.form.get("new", "")
    if new != visit.form.get("again"):
        raise Mistake(visit.gettext("The two passwords differ."), "again")
    try:
        with visit.field("new"):
            await visit.backend.sessions.change_own_password(
                visit.account, old, new, visit.secret, visit.address
            )
    except Unauthorized:
        raise Mistake(visit.gettext("That is not your present password."), "old") from None
    return Done(visit.gettext("Your password is set. Your other browsers are signed out."))
