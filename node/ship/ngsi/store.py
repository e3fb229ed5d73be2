"""Entities in the database. Every write goes through an `Editor`, which tells of what changed."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from talaia.node.ship.ngsi import limits
from talaia.node.ship.ngsi.model import Change, Entity, compare, decode
from talaia.node.ship.ngsi.tables import entities, entity_types
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import Conflict, NotFound, TooLarge, TooMany

T = TypeVar("T")
Announce = Callable[[Transaction, Sequence[Change]], None]

_ROWS_AT_ONCE = 500
_THE_ENTITY = entities.c.id == sa.bindparam("entity")
_LOAD = sa.select(entities.c.id, entities.c.document).where(
    entities.c.id.in_(sa.bindparam("ids", expanding=True))
)
_UPDATE = sa.update(entities).where(_THE_ENTITY)
_DELETE = sa.delete(entities).where(_THE_ENTITY)
_DELETE_TYPE = sa.delete(entity_types).where(
    entity_types.c.type == sa.bindparam("iri"), entity_types.c.entity == sa.bindparam("id")
)


class Editor:
    """Collects a transaction's writes, and stores each entity once however often it changes."""

    def __init__(self, tx: Transaction, topic: str) -> None:
        self.changes: list[Change] = []
        self._tx = tx
        self._topic = topic
        self._stored: dict[str, Entity | None] = {}
        self._written: dict[str, tuple[Entity, bytes] | None] = {}
        self._room: int | None = None

    def load(self, ids: Iterable[str]) -> None:
        unknown = list(set(ids) - self._stored.keys())
        self._stored |= dict.fromkeys(unknown)
        for start in range(0, len(unknown), _ROWS_AT_ONCE):
            some = {"ids": unknown[start : start + _ROWS_AT_ONCE]}
            for id, document in self._tx.connection.execute(_LOAD, some):
                self._stored[id] = decode(document)

    def find(self, id: str) -> Entity | None:
        if id in self._written:
            written = self._written[id]
            return written[0] if written else None
        if id not in self._stored:
            self.load([id])
        return self._stored[id]

    def require(self, id: str) -> Entity:
        if entity := self.find(id):
            return entity
        raise absent(id)

    def create(self, entity: Entity) -> None:
        if self.find(entity.id):
            raise Conflict(f"There already is an entity {entity.id}.")
        self.put(entity)

    def put(self, entity: Entity) -> None:
        before = self.find(entity.id)
        change = compare(before, entity, time.time())
        document = msgspec.json.encode(change.after)
        if len(document) > limits.MAX_ENTITY_BYTES:
            raise TooLarge(f"An entity has at most {limits.MAX_ENTITY_BYTES:,} bytes as stored.")
        if before is None:
            self._take_room()
        self._written[entity.id] = (change.entity, document)
        if change.is_real:
            self.changes.append(change)

    def delete(self, id: str) -> None:
        before = replace(self.require(id), modified=time.time())
        self._written[id] = None
        self.changes.append(Change(before, None, set(), set(), set(before.attributes)))

    def save(self) -> None:
        work: dict[Any, list[dict[str, object]]] = {
            statement: []
            for statement in (
                _DELETE,
                _DELETE_TYPE,
                _UPDATE,
                entities.insert(),
                entity_types.insert(),
            )
        }
        deleted, lost_types, updated, created, new_types = work.values()
        for id, written in self._written.items():
            stored = self._stored[id]
            had, has = set(stored.types if stored else ()), set(written[0].types if written else ())
            lost_types += [{"iri": iri, "id": id} for iri in had - has]
            new_types += [{"type": iri, "entity": id} for iri in has - had]
            if written is None:
                deleted.append({"entity": id})
                continue
            row = {"document": written[1], "modified_at": written[0].modified}
            if stored:
                updated.append({"entity": id, **row})
            else:
                created.append({"id": id, "topic": self._topic, **row})
        for statement, rows in work.items():
            if rows:
                self._tx.connection.execute(statement, rows)

    def _take_room(self) -> None:
        if self._room is None:
            self._room = limits.MAX_ENTITIES - self._tx.count(entities)
        if self._room <= 0:
            raise TooMany(f"The broker holds its {limits.MAX_ENTITIES:,} entities. Delete some.")
        self._room -= 1


class Store:
    def __init__(self, database: Database, announce: Announce) -> None:
        self._database = database
        self._announce = announce

    @contextlib.contextmanager
    def editing(self, tx: Transaction, topic: str = "") -> Iterator[Editor]:
        editor = Editor(tx, topic)
        yield editor
        editor.save()
        self._announce(tx, editor.changes)

    async def edit(self, work: Callable[[Editor], T]) -> T:
        def edit(tx: Transaction) -> T:
            with self.editing(tx) as editor:
                return work(editor)

        return await self._database.write(edit)

    def forget(
        self, tx: Transaction, *conditions: sa.ColumnElement[bool], most: int | None = None
    ) -> int:
        ids = [row.id for row in tx.rows(sa.select(entities.c.id).where(*conditions).limit(most))]
        for start in range(0, len(ids), _ROWS_AT_ONCE):
            with self.editing(tx) as editor:
                editor.load(some := ids[start : start + _ROWS_AT_ONCE])
                for id in some:
                    editor.delete(id)
        return len(ids)


def absent(id: str) -> NotFound:
    return NotFound(f"There is no entity {id}.")


def find(tx: Transaction, id: str) -> Entity | None:
    return Editor(tx, "").find(id)
