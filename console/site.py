"""Serves the sections' pages: the checks that every request passes, and the forms of reply.

Our script sends forms and refreshes pages. It is answered in JSON, with status 200 even for a
refusal, so that it can tell a server that says no from a link that is down.
"""

import asyncio
import functools
import gzip
import hashlib
from collections.abc import Iterator
from gettext import NullTranslations

from aiohttp import web
from multidict import MultiDict

from talaia.console.assets import ASSET_PATH, assets, takes_gzip
from talaia.console.languages import language_of, translations_for
from talaia.console.protection import TOKEN_FIELD, TOKEN_HEADER, Protection, new_secret
from talaia.console.refusals import explanation
from talaia.console.sections import Page, Section, sections_at
from talaia.console.visits import (
    HOME,
    REFRESH_HEADER,
    SCRIPT_HEADER,
    Done,
    Fragment,
    Mistake,
    Reply,
    View,
    Visit,
    inside_console,
    redirect,
    url,
)
from talaia.wire.errors import BadRequest, NotFound, Refusal, TooLarge, Unauthorized
from talaia.wire.limits import MAX_BODY_BYTES
from talaia.wire.listener import Handler, has_started, route_of
from talaia.wire.local_api import Backend
from talaia.wire.routes import json_response
from talaia.wire.tasks import explain
from talaia.wire.uploads import refuse_announced

SIGN_IN = "/console/sign-in"


def pages(backend: Backend) -> Iterator[tuple[str, str, Handler]]:
    """What a server is given to have a console."""
    site = Site(backend)
    yield "GET", ASSET_PATH, site.asset
    for section in site.sections:
        for page in section.pages:
            yield page.method, page.path, functools.partial(site.answer, section, page)
    if backend.operations.offers("show_phone"):
        # Imported here, so that only a ship loads it.
        from talaia.console.phone import phone_pages

        yield from phone_pages(backend)
    missing = Page("GET", "/console/{rest:.+}", _no_such_page)
    yield missing.method, missing.path, functools.partial(site.answer, Section(), missing)


async def _no_such_page(visit: Visit, rest: str) -> Reply:
    raise NotFound("There is no such page.")


class Site:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._protection = Protection(backend)
        self._loaded: dict[str, NullTranslations] = {}
        self.sections = sections_at(backend)

    async def asset(self, request: web.Request) -> web.StreamResponse:
        self._protection.check_host(request)
        return (await asyncio.to_thread(assets)).response(request)

    async def answer(
        self, section: Section, page: Page, request: web.Request
    ) -> web.StreamResponse:
        self._protection.check_host(request)
        sent, language = self._protection.secret_of(request), language_of(request)
        if language not in self._loaded:
            self._loaded[language] = await asyncio.to_thread(translations_for, language)
        secret = sent or new_secret()
        visit = Visit(
            request, self._backend, language, self._loaded[language], secret, request.query
        )
        try:
            await self._admit(visit, page)
            reply = await page.handler(visit, **request.match_info)
            response = await self._respond(visit, section, reply)
        except Exception as error:
            if has_started(request) or isinstance(error, ConnectionError):
                raise
            refusal = explain(error, f"answering {route_of(request)}")
            response = await self._refuse(visit, section, refusal)
        if not response.prepared:
            for name, value in self._protection.headers.items():
                response.headers.setdefault(name, value)
            if visit.secret != sent:
                self._protection.keep(request, response, visit.secret)
        return response

    async def _admit(self, visit: Visit, page: Page) -> None:
        request = visit.request
        if page.method == "POST" and not page.takes_file:
            visit.form = await read_form(request)
        # After the body, which a caller can hold back until it has been signed out.
        visit.signed_in = await self._backend.sessions.account_of(visit.secret)
        if visit.signed_in is None and not page.public:
            raise Unauthorized("Sign in first.")
        if page.method == "POST":
            token = request.headers.get(TOKEN_HEADER) or visit.text(TOKEN_FIELD)
            if not self._protection.is_own_form(request, visit.secret, token):
                stale = Mistake(visit.gettext("This form is out of date. Reload the page."))
                stale.status = 403
                raise stale

    async def _respond(self, visit: Visit, section: Section, reply: Reply) -> web.StreamResponse:
        if isinstance(reply, Fragment):
            return await self._render(visit, section, reply)
        if not isinstance(reply, Done):
            return reply
        if SCRIPT_HEADER in visit.request.headers:
            return json_response(reply)
        return redirect(reply.to or inside_console(visit.text("here")))

    async def _refuse(self, visit: Visit, section: Section, refusal: Refusal) -> web.StreamResponse:
        request, said = visit.request, explanation(visit, refusal)
        if SCRIPT_HEADER in request.headers:
            return json_response({"refusal": said._asdict() | {"code": refusal.code}})
        if isinstance(refusal, Unauthorized) and request.method == "GET":
            wanted = request.raw_path
            return redirect(url(SIGN_IN, next=None if wanted == HOME else wanted))
        response = await self._render(visit, section, View("refused.html", said=said))
        response.set_status(refusal.status)
        return response

    async def _render(self, visit: Visit, section: Section, shown: Fragment) -> web.Response:
        token = self._protection.form_token(visit.secret)
        context = {
            "visit": visit,
            "may": visit.may,
            "csrf": token,
            "section": section,
            "outlines": next((s.outlines for s in self.sections if s.outlines), None),
            "navigation": [],
            "banners": [],
        }
        banners: list[Fragment] = []
        if isinstance(shown, View) and visit.signed_in is not None:
            listed = [each for each in self.sections if each.is_listed_for(visit)]
            listed = [
                s for s in listed if s is section or not s.is_wanted or await s.is_wanted(visit)
            ]
            context["navigation"] = [(s, len(await s.badges.gather(visit))) for s in listed]
            banners = [made for s in self.sections for made in await s.banners.gather(visit)]
        return await asyncio.to_thread(_html, visit, shown, banners, context, token)


def _html(
    visit: Visit, shown: Fragment, banners: list[Fragment], context: dict[str, object], token: str
) -> web.Response:
    # Imported here, so that a server whose console nobody opens never pays for Jinja.
    from talaia.console.templating import environment

    def render(part: Fragment) -> str:
        return (
            environment(visit.language).get_template(part.template).render(context | part.context)
        )

    context["banners"] = [render(banner) for banner in banners]
    page = render(shown)
    digest = hashlib.sha256(page.replace(token, "").encode(errors="replace")).hexdigest()[:16]
    if visit.request.headers.get(REFRESH_HEADER) == digest:
        return web.Response(status=204)
    body = page.replace('data-digest=""', f'data-digest="{digest}"', 1).encode(errors="replace")
    response = web.Response(body=body, content_type="text/html", charset="utf-8")
    if takes_gzip(visit.request):
        response.body = gzip.compress(body, 6)
        response.headers["Content-Encoding"] = "gzip"
    return response


async def read_form(request: web.Request) -> MultiDict[str]:
    if request.content_type != "application/x-www-form-urlencoded":
        raise BadRequest("The request is not a form.")
    too_large = f"A form has at most {MAX_BODY_BYTES:,} bytes."
    refuse_announced(request, MAX_BODY_BYTES, too_large)
    try:
        return MultiDict((name, str(value)) for name, value in (await request.post()).items())
    except web.HTTPRequestEntityTooLarge:
        raise TooLarge(too_large) from None
    except (ValueError, LookupError) as error:
        raise BadRequest("The form is not UTF-8.") from error
