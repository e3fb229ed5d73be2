"""Each person's own page, reached by their link alone.

It is one small document with its style and script inside, so that a crowded network carries one
request for it, and it works without the script too.
"""

import asyncio
import base64
import functools
import gzip
import hashlib
from collections.abc import Iterator
from pathlib import Path

from aiohttp import web
from markupsafe import Markup

from talaia.console.assets import takes_gzip
from talaia.console.deck_plans import Layout, layout_of
from talaia.console.site import read_form
from talaia.console.visits import SCRIPT_HEADER, redirect
from talaia.node.evacuation.people import LANGUAGES
from talaia.node.evacuation.phones import Phones
from talaia.node.evacuation.phrases import phrases
from talaia.wire.api.evacuation import PHONE_PATH, Phone
from talaia.wire.errors import Conflict, NotFound, Refusal
from talaia.wire.listener import Handler
from talaia.wire.local_api import Backend

_STYLE, _SCRIPT = (
    (Path(__file__).with_name("static") / name).read_text("utf-8")
    for name in ("phone.css", "phone.js")
)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src {_hash(_SCRIPT)}; style-src {_hash(_STYLE)}; "
        "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Robots-Tag": "noindex",
}


def phone_pages(backend: Backend) -> Iterator[tuple[str, str, Handler]]:
    pages = _Pages(backend)
    # Now, and not on the event loop when the first phone asks.
    backend.tasks.spawn(asyncio.to_thread(_prepare), "preparing the phone page")
    yield "GET", PHONE_PATH + "{link}", pages.show
    yield "POST", PHONE_PATH + "{link}", pages.act


class _Pages:
    def __init__(self, backend: Backend) -> None:
        self._call = backend.operations.call_open

    async def show(self, request: web.Request, notice: str = "") -> web.StreamResponse:
        link, known = request.match_info["link"], request.query.get("version", "")
        try:
            phone = await self._call(Phones.show_phone, link=link, query={"version": known})
            plan = await self._call(Phones.show_phone_plan, link=link)
        except NotFound:
            return _respond(request, _render("phone_gone.html", "en"), 404)
        if phone.version == known:
            return web.Response(status=204, headers=_HEADERS)
        layout = layout_of(plan)
        page = _render(
            "phone.html",
            phone.language,
            phone=phone,
            layout=layout,
            picture=_picture_for(phone, layout),
            is_update=SCRIPT_HEADER in request.headers,
            asks_where="where" in request.query,
            notice=notice,
            here=request.path,
        )
        return _respond(request, page)

    async def act(self, request: web.Request) -> web.StreamResponse:
        form = dict(await read_form(request))
        try:
            await self._call(Phones.act_on_phone, link=request.match_info["link"], body=form)
        except Refusal as refusal:
            is_stale = isinstance(refusal, Conflict) and "task" in form
            known = "nobody" if isinstance(refusal, NotFound) else "not_yours" if is_stale else ""
            return await self.show(request, known or "unsent")
        if SCRIPT_HEADER in request.headers:
            return await self.show(request, "counted" if form["action"] == "count" else "")
        return redirect(request.path)


def _prepare() -> None:
    from talaia.console.templating import environment

    for name in ("phone.html", "phone_route.html"):
        environment("en").get_template(name)
    for language in LANGUAGES:
        phrases(language)


def _render(template: str, language: str, **context: object) -> str:
    from talaia.console.templating import environment

    common = {"style": Markup(_STYLE), "script": Markup(_SCRIPT), "words": phrases(language)}
    everyone = {code: phrases(code) for code in LANGUAGES}
    page = environment("en").get_template(template)
    return page.render(common | context, everyone=everyone, spoken=language)


def _picture_for(phone: Phone, layout: Layout) -> str:
    if not phone.path or (phone.mustered and len(phone.path) == 1):
        return ""
    return _picture(layout, phone.path, phone.zone, frozenset(phone.blocked), phone.language)


@functools.lru_cache(2048)
def _picture(
    layout: Layout, path: tuple[str, ...], zone: str | None, blocked: frozenset[str], language: str
) -> str:
    legs = layout.legs(path, blocked)
    return Markup(_render("phone_route.html", language, legs=legs, zone=zone, blocked=blocked))


def _respond(request: web.Request, page: str, status: int = 200) -> web.Response:
    body, headers = page.encode(errors="replace"), dict(_HEADERS)
    if takes_gzip(request):
        body, headers["Content-Encoding"] = gzip.compress(body, 3), "gzip"
    return web.Response(
        body=body, status=status, headers=headers, content_type="text/html", charset="utf-8"
    )
