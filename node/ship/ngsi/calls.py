"""A request under /ngsi-ld/v1: its parameters, its context, its body and the form of its reply."""

import asyncio
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar, cast, get_args
from urllib.parse import quote

import msgspec
from aiohttp import web

from talaia.formats.errors import quoted
from talaia.node.ship.ngsi.contexts import CORE, Context, Library
from talaia.node.ship.ngsi.limits import DEFAULT_PAGE, MAX_PAGE
from talaia.node.ship.ngsi.links import link_header, linked_context
from talaia.node.ship.ngsi.rendering import (
    OWN_MEMBERS,
    Format,
    View,
    by_quality,
    feature_property,
    preferred_languages,
)
from talaia.node.ship.ngsi.values import json_object, require_shallow, uri
from talaia.wire.errors import BadRequest
from talaia.wire.problems import problem, unsupported
from talaia.wire.routes import json_response
from talaia.wire.uploads import read_body

T = TypeVar("T")

ROOT = "/ngsi-ld/v1"
JSON, JSON_LD, GEO_JSON = "application/json", "application/ld+json", "application/geo+json"
PAGING = ("limit", "offset", "count")
VIEWING = ("attrs", "pick", "omit", "format", "lang", "datasetId", "geometryProperty")
FORMATS = get_args(Format)
VIEW_OPTIONS = (*FORMATS, "sysAttrs")

_ANY = ("*/*", "application/*")
_UNSUPPORTED = (
    *("csf", "join", "joinLevel", "containedBy", "entityMap", "entityMapLifetime", "expandValues"),
    *("jsonKeys", "orderBy", "orderFrom", "orderGeometry", "collation", "splitEntities"),
    *("timerel", "timeAt", "endTimeAt", "timeproperty", "lastN", "reload"),
)
# Below this, handing the work to a thread costs more than doing it.
_SMALL_BYTES = 8192


class Call:
    def __init__(
        self,
        request: web.Request,
        library: Library,
        parameters: Collection[str] = (),
        options: Collection[str] = (),
    ) -> None:
        """Refuses any parameter and option but those given, so that none is passed over."""
        self.request, self.library, self.query = request, library, request.query
        if request.headers.get("NGSILD-Tenant"):
            raise problem("NoMultiTenantSupport", "This broker has no tenants.")
        if "NGSILD-Snapshot" in request.headers:
            raise unsupported("snapshots")
        for name in self.query:
            if name in _UNSUPPORTED:
                raise unsupported(f"`{name}`")
            if name not in (*parameters, "options", "local"):
                raise problem("InvalidRequest", f"This takes no parameter {quoted(name)}.")
            if name != "options" and len(self.query.getall(name)) > 1:
                raise BadRequest(f"`{name}` is given more than once. Join its values with commas.")
        self.options = {o for some in self.query.getall("options", ()) for o in some.split(",")}
        if unknown := self.options - {*options}:
            raise BadRequest(f"This takes no option {quoted(min(unknown))}.")
        self.flag("local")
        url = linked_context(request.headers.getall("Link", ()))
        self._linked = url is not None
        self._has_inline_context = False
        self.context = CORE if url is None else library.resolve(url)

    def flag(self, name: str) -> bool:
        value = self.query.get(name, "false").lower()
        if value not in ("true", "false"):
            raise BadRequest(f"`{name}` is true or false.")
        return value == "true"

    def listed(self, name: str) -> list[str]:
        return [item.strip() for item in self.query[name].split(",")] if name in self.query else []

    def paging(self) -> tuple[int, int, bool]:
        """The offset, the limit, and whether to count."""
        offset, limit = self._number("offset", 0), self._number("limit", DEFAULT_PAGE)
        count = self.flag("count") or "count" in self.options
        if limit > MAX_PAGE:
            raise problem("TooManyResults", f"`limit` is at most {MAX_PAGE:,}. Use `offset`.")
        if not (limit or count):
            raise BadRequest("A `limit` of 0 needs `count=true`.")
        return offset, limit, count

    def format(self) -> Format:
        formats = self.listed("format") or sorted(self.options & {*FORMATS})
        if len(formats) > 1 or not {*formats} <= {*FORMATS}:
            raise BadRequest("Ask for one format: normalized, concise or keyValues.")
        return cast(Format, formats[0]) if formats else "normalized"

    def view(self, given: Mapping[str, list[str]] = {}) -> View:
        """`given` holds what a query's body says in place of parameters."""

        def listed(name: str) -> list[str]:
            return given.get(name) or self.listed(name)

        def members(names: list[str]) -> frozenset[str]:
            if any("{" in name for name in names):
                raise unsupported("projections into linked entities")
            return frozenset(n if n in OWN_MEMBERS else self.context.expand(n) for n in names)

        attrs, pick, omit = listed("attrs"), members(listed("pick")), members(listed("omit"))
        if (attrs and (pick or omit)) or pick & omit:
            raise BadRequest("`attrs` cannot go with `pick` or `omit`, nor one name with both.")
        place = self.query.get("geometryProperty")
        if place is not None and self._accepted(True) != GEO_JSON:
            raise BadRequest(f"`geometryProperty` needs `Accept: {GEO_JSON}`.")
        datasets = [d if d == "@none" else uri(d, "`datasetId`") for d in listed("datasetId")]
        return View(
            self.context,
            self.format(),
            "sysAttrs" in self.options,
            frozenset([*map(self.context.expand, attrs), *OWN_MEMBERS]) if attrs else pick or None,
            omit,
            frozenset(datasets) or None,
            preferred_languages(",".join(listed("lang"))),
            feature_property(self._accepted(True), place and self.context.expand(place)),
        )

    async def read(self, reader: Callable[[Any], T]) -> T:
        """What `reader` makes of the body's JSON."""
        media_type = self.request.content_type
        patching = self.request.method == "PATCH" and media_type == "application/merge-patch+json"
        if media_type not in (JSON, JSON_LD) and not patching:
            raise problem("UnsupportedMediaType", f"Send `Content-Type: {JSON}` or {JSON_LD}.")
        self._has_inline_context = media_type == JSON_LD
        content = await read_body(self.request)

        def read() -> T:
            try:
                sent = msgspec.json.decode(content.removeprefix(b"\xef\xbb\xbf"))
            except (ValueError, RecursionError) as error:
                raise problem(
                    "InvalidRequest", f"The body is not JSON in UTF-8: {error}."
                ) from None
            require_shallow(sent)
            return reader(sent)

        return read() if len(content) < _SMALL_BYTES else await asyncio.to_thread(read)

    def context_of(self, sent: Any) -> Context:
        """The context of one object of the body, by ETSI's clause 6.3.5."""
        has_own = "@context" in json_object(sent, "The body, or each item in it,")
        if not self._has_inline_context:
            if has_own:
                raise BadRequest(f"A body with an `@context` needs `Content-Type: {JSON_LD}`.")
            return self.context
        if self._linked or not has_own:
            raise BadRequest(f"{JSON_LD} needs an `@context` in the body, and no Link header.")
        return self.library.resolve(sent["@context"])

    def reply(self, value: Any, *, features: bool = False) -> web.Response:
        """One object or a list, with the context where the media type has it."""
        media_type = self._accepted(features)
        if media_type == GEO_JSON and isinstance(value, list):
            value = {"type": "FeatureCollection", "features": value}
        url = self.context.url
        if media_type == JSON and url is None and {JSON_LD, *_ANY} & {*self._wanted()}:
            # No Link could stand for an inline context.
            media_type = JSON_LD
        if media_type != JSON:
            context = {"@context": self.context.inline}
            value = [v | context for v in value] if isinstance(value, list) else value | context
        response = json_response(value)
        response.content_type = media_type
        if url and media_type != JSON_LD:
            response.headers.add("Link", link_header(url))
        return response

    def with_paging(
        self, response: web.Response, has_more: bool, total: int | None
    ) -> web.Response:
        offset, limit, _ = self.paging()
        if total is not None:
            response.headers["NGSILD-Results-Count"] = str(total)
        pages = ("prev", offset > 0, max(0, offset - limit)), ("next", has_more, offset + limit)
        for relation, exists, start in pages if limit else ():
            if exists:
                url = self.request.rel_url.update_query(limit=limit, offset=start)
                link = f'<{url}>; rel="{relation}"; type="{response.content_type}"'
                response.headers.add("Link", link)
        return response

    def _wanted(self) -> list[str]:
        return by_quality(",".join(self.request.headers.getall("Accept", ())).lower() or "*/*")

    def _accepted(self, features: bool) -> str:
        offered = (JSON, JSON_LD, GEO_JSON) if features else (JSON, JSON_LD)
        for wanted in self._wanted():
            if wanted in offered:
                return wanted
            if wanted in _ANY:
                return JSON
        raise problem("NotAcceptable", f"This answers with {' or '.join(offered)}.")

    def _number(self, name: str, otherwise: int) -> int:
        text = self.query.get(name, str(otherwise))
        if not re.fullmatch("[0-9]{1,15}", text):
            raise BadRequest(f"`{name}` is a whole number, from 0 up.")
        return int(text)


def created(collection: str, id: str) -> web.Response:
    return web.Response(status=201, headers={"Location": path_of(collection, id)})


def path_of(collection: str, id: str) -> str:
    return f"{ROOT}/{collection}/{quote(id, safe=':@')}"


def done() -> web.Response:
    return web.Response(status=204)
