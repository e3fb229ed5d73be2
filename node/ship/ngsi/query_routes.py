"""Reading entities, one by one or by a query."""

from typing import Annotated, Any, Literal

import msgspec
from aiohttp import web
from msgspec import Meta

from talaia.node.ship.ngsi import search, selection, store
from talaia.node.ship.ngsi.calls import PAGING, ROOT, VIEW_OPTIONS, VIEWING, Call
from talaia.node.ship.ngsi.logic import type_test
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.selection import GeoQuery, Selector, Strict
from talaia.node.ship.ngsi.subscription_model import refuse_unsupported
from talaia.node.ship.ngsi.values import uri
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound
from talaia.wire.routes import route

_GEO = ("georel", "geometry", "coordinates")
_CHOOSING = ("type", "id", "idPattern", "q", "scopeQ", "geoproperty", *_GEO)


class Query(Strict):
    type: Literal["Query"]
    entities: Annotated[list[Selector], Meta(max_length=1000)] = []
    attrs: list[str] = []
    pick: list[str] = []
    omit: list[str] = []
    q: str | None = None
    geo_q: GeoQuery | None = None
    scope_q: str | None = None
    lang: str = ""
    dataset_id: list[str] = []


class QueryRoutes:
    def __init__(self, database: Database, searches: search.Searches, contexts: Contexts) -> None:
        self._searches = searches
        self._database = database
        self._contexts = contexts

    @route("GET", f"{ROOT}/entities/{{id}}", "viewer")
    async def read_entity(self, request: web.Request, id: str) -> web.Response:
        call = Call(request, self._contexts.library, (*VIEWING, "type"), VIEW_OPTIONS)
        view, has_type = call.view(), type_test(call.query.get("type", "*"), call.context.expand)
        uri(id, "An entity's ID")

        def answer(tx: Transaction) -> web.Response:
            entity = store.find(tx, id)
            if entity is None or not has_type(entity):
                raise store.absent(id)
            if "attrs" in call.query and (view.pick or set()).isdisjoint(entity.attributes):
                raise NotFound(f"{id} has none of those attributes.")
            return call.reply(view.entity(entity), features=True)

        return await self._database.read(answer)

    @route("GET", f"{ROOT}/entities", "viewer")
    async def query_entities(self, request: web.Request) -> web.Response:
        parameters = (*_CHOOSING, *VIEWING, *PAGING)
        call = Call(request, self._contexts.library, parameters, (*VIEW_OPTIONS, "count"))
        given = call.query
        query = Query("Query", attrs=call.listed("attrs"), q=given.get("q"))
        query.scope_q = given.get("scopeQ")
        if given.keys() & {"type", "id", "idPattern"}:
            ids = call.listed("id") or None
            query.entities = [Selector(given.get("type", "*"), ids, given.get("idPattern"))]
        if given.keys() & {*_GEO, "geoproperty"}:
            if not given.keys() >= {*_GEO}:
                raise BadRequest("A geo-query needs `georel`, `geometry` and `coordinates`.")
            georel, geometry, coordinates = (given[name] for name in _GEO)
            query.geo_q = GeoQuery(
                georel, geometry, coordinates, given.get("geoproperty", "location")
            )
        return await self._searches.run(lambda tx: _answer(tx, call, query))

    @route("POST", f"{ROOT}/entityOperations/query", "viewer")
    async def query_entities_by_body(self, request: web.Request) -> web.Response:
        parameters = (*PAGING, "format", "geometryProperty")
        call = Call(request, self._contexts.library, parameters, (*VIEW_OPTIONS, "count"))

        def read(sent: Any) -> Query:
            call.context = call.context_of(sent)
            sent.pop("@context", None)
            refuse_unsupported(sent)
            try:
                return msgspec.convert(sent, Query)
            except msgspec.ValidationError as error:
                raise BadRequest(f"The query is not as expected: {error}.") from None

        query = await call.read(read)
        return await self._searches.run(lambda tx: _answer(tx, call, query))


def _answer(tx: Transaction, call: Call, query: Query) -> web.Response:
    asks = query.entities, query.attrs, query.q, query.geo_q, query.scope_q
    if not any(asks) and not call.flag("local"):
        raise BadRequest(
            "Ask by `type`, `id`, `attrs`, `q` or place, or for all with `local=true`."
        )
    expand = call.context.expand
    chosen = selection.of_entities(query.entities, expand).narrowed(
        *selection.of_attributes(frozenset(map(expand, query.attrs))),
        *selection.of_query(query.q, expand),
        *selection.of_scopes(query.scope_q),
        *selection.of_place(query.geo_q, expand),
    )
    lists = {"attrs": query.attrs, "pick": query.pick, "omit": query.omit}
    view = call.view(lists | {"datasetId": query.dataset_id, "lang": query.lang.split()})
    page = search.page(tx, chosen, *call.paging())
    response = call.reply([*map(view.entity, page.entities)], features=True)
    return call.with_paging(response, page.has_more, page.total)
