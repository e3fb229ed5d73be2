"""Creating, changing and deleting entities.

Only deletions are audited: sensors write all day, and would bury what people did.
"""

from collections.abc import Callable
from typing import Any

from aiohttp import web

from talaia.node.ship.ngsi import edits, reading, store
from talaia.node.ship.ngsi.calls import FORMATS, ROOT, Call, created, done
from talaia.node.ship.ngsi.logic import type_test
from talaia.node.ship.ngsi.model import Attribute, Entity
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.store import Editor, Store
from talaia.node.ship.ngsi.values import in_utc, uri
from talaia.wire.errors import BadRequest
from talaia.wire.problems import unsupported
from talaia.wire.routes import json_response, route

_ENTITY = f"{ROOT}/entities/{{id}}"
_ATTRIBUTE = f"{_ENTITY}/attrs/{{name}}"


class EntityRoutes:
    def __init__(self, entities: Store, contexts: Contexts) -> None:
        self._store = entities
        self._contexts = contexts

    @route("POST", f"{ROOT}/entities", "operator", changes=False)
    async def create_entity(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library)
        entity = await call.read(
            lambda sent: edits.whole(reading.read_entity(sent, call.context_of(sent)))
        )
        await self._store.edit(lambda editor: editor.create(entity))
        return created("entities", entity.id)

    @route("PUT", _ENTITY, "operator", changes=False)
    async def replace_entity(self, request: web.Request, id: str) -> web.Response:
        call = self._call(request)
        sent = await _fragment(call, id)
        if not sent.types:
            raise BadRequest("An entity needs a `type`.")
        return await self._change(call, id, lambda _: edits.whole(sent))

    @route("PATCH", _ENTITY, "operator", changes=False)
    async def merge_entity(self, request: web.Request, id: str) -> web.Response:
        parameters = ["type", "format", "lang", "observedAt"]
        call = Call(request, self._contexts.library, parameters, FORMATS)
        is_simple, at = call.format() in ("keyValues", "simplified"), call.query.get("observedAt")
        at = None if at is None else in_utc(at, "`observedAt`")
        sent = await _fragment(call, id, is_simple)
        how = edits.Merging(call.context, is_simple, call.query.get("lang", ""), at)
        return await self._change(call, id, lambda old: edits.merged(old, how.fitted(old, sent)))

    @route("DELETE", _ENTITY, "operator")
    async def delete_entity(self, request: web.Request, id: str) -> web.Response:
        call = self._call(request)
        await self._store.edit(lambda editor: editor.delete(_target(editor, call, id).id))
        return done()

    @route("DELETE", f"{ROOT}/entities", "operator", changes=False)
    async def refuse_purge(self) -> None:
        raise unsupported("deleting by a query. Send the IDs to entityOperations/delete")

    @route("POST", f"{_ENTITY}/attrs", "operator", changes=False)
    async def append_attributes(self, request: web.Request, id: str) -> web.Response:
        call = Call(request, self._contexts.library, ["type"], ["noOverwrite"])
        sent = await _fragment(call, id)
        if "noOverwrite" not in call.options:
            return await self._change(call, id, lambda old: edits.updated(old, edits.whole(sent)))

        def append(editor: Editor) -> list[str]:
            entity, left = edits.appended(_target(editor, call, id), sent)
            editor.put(entity)
            return left

        if not (left := await self._store.edit(append)):
            return done()
        short, reason = call.context.compact, "It exists, and noOverwrite was asked for."
        outcome = {
            "updated": [short(name) for name in sent.attributes if name not in left],
            "notUpdated": [{"attributeName": short(name), "reason": reason} for name in left],
        }
        return json_response(outcome, 207)

    @route("PATCH", f"{_ENTITY}/attrs", "operator", changes=False)
    async def update_attributes(self, request: web.Request, id: str) -> web.Response:
        call = self._call(request)
        sent = await _fragment(call, id)
        return await self._change(call, id, lambda entity: edits.updated(entity, sent))

    @route("PATCH", _ATTRIBUTE, "operator", changes=False)
    async def patch_attribute(self, request: web.Request, id: str, name: str) -> web.Response:
        call = self._call(request)
        iri, sent = await _attribute(call, name)
        return await self._change(call, id, lambda entity: edits.patched(entity, iri, [sent]))

    @route("PUT", _ATTRIBUTE, "operator", changes=False)
    async def replace_attribute(self, request: web.Request, id: str, name: str) -> web.Response:
        call = self._call(request)
        iri, sent = await _attribute(call, name)
        return await self._change(call, id, lambda entity: edits.replaced(entity, iri, sent))

    @route("DELETE", _ATTRIBUTE, "operator")
    async def delete_attribute(self, request: web.Request, id: str, name: str) -> web.Response:
        call = Call(request, self._contexts.library, ["type", "datasetId", "deleteAll"])
        if name == "scope":
            return await self._change(call, id, edits.without_scope)
        iri, named = call.context.expand(name), call.query.get("datasetId", "@none")
        dataset = "" if named == "@none" else uri(named, "`datasetId`")
        which = None if call.flag("deleteAll") else dataset
        return await self._change(call, id, lambda entity: edits.without(entity, iri, which))

    def _call(self, request: web.Request) -> Call:
        return Call(request, self._contexts.library, ["type"])

    async def _change(self, call: Call, id: str, edit: Callable[[Entity], Entity]) -> web.Response:
        await self._store.edit(lambda editor: editor.put(edit(_target(editor, call, id))))
        return done()


def _target(editor: Editor, call: Call, id: str) -> Entity:
    has_type = type_test(call.query.get("type", "*"), call.context.expand)
    entity = editor.require(uri(id, "An entity's ID"))
    if not has_type(entity):
        raise store.absent(id)
    return entity


async def _fragment(call: Call, id: str, key_values: bool = False) -> Entity:
    def read(sent: Any) -> Entity:
        call.context = call.context_of(sent)
        sent = reading.from_key_values(sent) if key_values else sent
        return reading.read_fragment(sent, call.context, id)

    return await call.read(read)


async def _attribute(call: Call, name: str) -> tuple[str, Attribute]:
    def read(sent: Any) -> tuple[str, Attribute]:
        call.context = call.context_of(sent)
        sent.pop("@context", None)
        if not sent:
            raise BadRequest("The body is empty. Send the members of the attribute to change.")
        return call.context.expand(name), reading.read_members(name, sent, call.context)

    return await call.read(read)
