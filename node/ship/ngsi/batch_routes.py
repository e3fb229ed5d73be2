"""Operations on many entities. One that is refused does not stop the others."""

import functools
from collections.abc import Callable
from typing import Any

from aiohttp import web

from talaia.node.ship.ngsi import edits, reading
from talaia.node.ship.ngsi.calls import ROOT, Call, done
from talaia.node.ship.ngsi.contexts import Context
from talaia.node.ship.ngsi.limits import ENTITIES_AT_ONCE, MAX_BATCH
from talaia.node.ship.ngsi.model import Entity
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.store import Editor, Store
from talaia.node.ship.ngsi.values import uri
from talaia.wire.errors import BadRequest, Refusal, TooLarge
from talaia.wire.problems import problem_details
from talaia.wire.routes import json_response, route

_OPERATIONS = f"{ROOT}/entityOperations"

Entry = tuple[str, Entity | Refusal]


class BatchRoutes:
    def __init__(self, entities: Store, contexts: Contexts) -> None:
        self._store = entities
        self._contexts = contexts

    @route("POST", f"{_OPERATIONS}/create", "operator", changes=False)
    async def create_entities(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library)
        return await self._run(await _entities(call, _whole), Editor.create)

    @route("POST", f"{_OPERATIONS}/upsert", "operator", changes=False)
    async def upsert_entities(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, options=["replace", "update"])
        if len(call.options) > 1:
            raise BadRequest("Choose one of the options `replace` and `update`.")
        if "update" not in call.options:
            return await self._run(await _entities(call, _whole), Editor.put)

        def upsert(editor: Editor, sent: Entity) -> None:
            old = editor.find(sent.id)
            editor.put(edits.updated(old, sent) if old else edits.whole(sent))

        return await self._run(await _entities(call, reading.read_entity), upsert)

    @route("POST", f"{_OPERATIONS}/update", "operator", changes=False)
    async def update_entities(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, options=["noOverwrite"])

        def update(editor: Editor, sent: Entity) -> None:
            old = editor.require(sent.id)
            editor.put(edits.appended(old, sent)[0] if call.options else edits.updated(old, sent))

        return await self._run(await _entities(call, reading.read_fragment), update)

    @route("POST", f"{_OPERATIONS}/merge", "operator", changes=False)
    async def merge_entities(self, request: web.Request) -> web.Response:
        entries = await _entities(Call(request, self._contexts.library), reading.read_fragment)
        return await self._run(
            entries, lambda editor, sent: editor.put(edits.merged(editor.require(sent.id), sent))
        )

    @route("POST", f"{_OPERATIONS}/delete", "operator")
    async def delete_entities(self, request: web.Request) -> web.Response:
        def read(sent: Any) -> list[Entry]:
            return [(uri(id, "Each item"), Entity(id, [])) for id in _batch(sent)]

        entries = await Call(request, self._contexts.library).read(read)
        return await self._run(entries, lambda editor, sent: editor.delete(sent.id))

    async def _run(
        self, entries: list[Entry], do: Callable[[Editor, Entity], None]
    ) -> web.Response:
        success, errors = [], []
        new: list[str] = []

        def run(some: list[Entry], editor: Editor) -> None:
            editor.load(id for id, sent in some if isinstance(sent, Entity))
            for id, sent in some:
                try:
                    if isinstance(sent, Refusal):
                        raise sent
                    do(editor, sent)
                    success.append(id)
                except Refusal as refusal:
                    errors.append({"entityId": id, "error": problem_details(refusal)})
            new.extend(change.entity.id for change in editor.changes if change.before is None)

        for start in range(0, len(entries), ENTITIES_AT_ONCE):
            await self._store.edit(
                functools.partial(run, entries[start : start + ENTITIES_AT_ONCE])
            )
        if errors:
            return json_response({"success": success, "errors": errors}, 207)
        return json_response(new, 201) if new else done()


def _whole(sent: Any, context: Context) -> Entity:
    return edits.whole(reading.read_entity(sent, context))


def _batch(sent: Any) -> list[Any]:
    if not isinstance(sent, list) or not sent or None in sent:
        raise BadRequest("The body must be a list that is not empty and holds no null.")
    if len(sent) > MAX_BATCH:
        raise TooLarge(f"A batch has at most {MAX_BATCH:,} items.")
    return sent


async def _entities(call: Call, read: Callable[[Any, Context], Entity]) -> list[Entry]:
    def entry(sent: Any) -> Entry:
        id = sent.get("id", sent.get("@id")) if isinstance(sent, dict) else None
        if not isinstance(id, str):
            raise BadRequest("Each item of a batch is an object with an `id`.")
        try:
            return id, read(sent, call.context_of(sent))
        except Refusal as refusal:
            return id, refusal

    return await call.read(lambda sent: [*map(entry, _batch(sent))])
