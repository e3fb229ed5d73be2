"""ETSI's API for stored contexts, and a plain refusal for the APIs that this broker lacks."""

import uuid

from aiohttp import web

from talaia.node.ship.ngsi.calls import JSON_LD, ROOT, Call, created, done, path_of
from talaia.node.ship.ngsi.outlets import Outlets
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.subscription import Subscription
from talaia.node.ship.ngsi.values import in_utc
from talaia.wire.api.ship_ngsi import RegisteredContext
from talaia.wire.errors import BadRequest, NotFound
from talaia.wire.problems import unsupported
from talaia.wire.routes import json_response, route

_ALL = f"{ROOT}/jsonldContexts"
_HOSTED = "urn:ngsi-ld:Context:"
_LACKING = "temporal|csourceRegistrations|csourceSubscriptions|entityMaps?|snapshots|info"


class ContextRoutes:
    def __init__(self, contexts: Contexts, outlets: Outlets) -> None:
        self._contexts = contexts
        self._outlets = outlets

    @route("POST", _ALL, "operator")
    async def host_context(self, request: web.Request) -> web.Response:
        document = await Call(request, self._contexts.library).read(lambda sent: sent)
        added = await self._contexts.add(f"{_HOSTED}{uuid.uuid4()}", document)
        return created("jsonldContexts", added.url)

    @route("GET", _ALL, "viewer")
    async def list_stored_contexts(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, ["details", "kind"])
        details, kind = call.flag("details"), call.query.get("kind")
        if kind not in (None, "Hosted", "Cached", "ImplicitlyCreated"):
            raise BadRequest("`kind` is Hosted, Cached or ImplicitlyCreated.")
        every = [_about(request, one) for one in await self._contexts.all()]
        found = [one for one in every if kind in (None, one["kind"])]
        return json_response(found if details else [one["URL"] for one in found])

    @route("GET", f"{_ALL}/{{id}}", "viewer")
    async def read_stored_context(self, request: web.Request, id: str) -> web.Response:
        call = Call(request, self._contexts.library, ["details"])
        documents = call.library.documents
        if call.flag("details"):
            for one in await self._contexts.all():
                if one.url == id:
                    return json_response(_about(request, one))
            raise NotFound(f"The context {id} is not registered.")
        if id in documents:
            source = documents[id]
        elif isinstance(found := self._outlets.current.get(id), Subscription):
            # The Link of a notification whose subscription came with an inline context.
            source = found.definition.terms
        else:
            raise NotFound(f"There is no context {id}.")
        response = json_response({"@context": source})
        response.content_type = JSON_LD
        return response

    @route("DELETE", f"{_ALL}/{{id}}", "operator")
    async def delete_stored_context(self, request: web.Request, id: str) -> web.Response:
        Call(request, self._contexts.library)
        await self._contexts.remove(id)
        return done()

    @route("*", f"{ROOT}/{{api:{_LACKING}}}{{rest:(/.*)?}}", "viewer")
    async def refuse_lacking_api(self, api: str) -> None:
        raise unsupported(f"{ROOT}/{api}")


def _about(request: web.Request, one: RegisteredContext) -> dict[str, str]:
    here = f"{request.scheme}://{request.host}{path_of('jsonldContexts', one.url)}"
    url, kind = (here, "Hosted") if one.url.startswith(_HOSTED) else (one.url, "Cached")
    return {"URL": url, "localId": one.url, "kind": kind, "createdAt": in_utc(one.added_at, "It")}
