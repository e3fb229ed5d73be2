"""Finding the stored entities that a selection holds, in the order of their IDs."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa

from talaia.node.ship.ngsi import limits
from talaia.node.ship.ngsi.model import Entity, decode
from talaia.node.ship.ngsi.selection import Selection
from talaia.node.ship.ngsi.tables import entities, entity_types
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.problems import problem

T = TypeVar("T")

_ROWS_AT_ONCE = 500


class Page(NamedTuple):
    entities: list[Entity]
    has_more: bool
    total: int | None


class Searches:
    """A search can be long, so only a few run at once, and the database has readers to spare."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._turns = asyncio.Semaphore(limits.QUERIES_AT_ONCE)

    async def run(self, work: Callable[[Transaction], T]) -> T:
        await self._turns.acquire()
        # The thread goes on when the client hangs up, and so must keep its turn.
        reading = asyncio.ensure_future(self._database.read(work))
        reading.add_done_callback(self._ended)
        return await asyncio.shield(reading)

    def _ended(self, reading: "asyncio.Future[Any]") -> None:
        self._turns.release()
        if not reading.cancelled():
            # Nobody may be left to hear of it.
            reading.exception()


def candidates(tx: Transaction, selection: Selection, after: str, most: int) -> list[Entity]:
    """The next of the right types and IDs. The selection's tests are still to be applied."""
    return [decode(row.document) for row in _rows(tx, selection, after, 0, most)]


def matching(tx: Transaction, selection: Selection) -> Iterator[Entity]:
    """They are never all in memory."""
    last, deadline = "", time.thread_time() + limits.MAX_QUERY_S
    while rows := _rows(tx, selection, last, 0, _ROWS_AT_ONCE):
        for row in rows:
            entity = decode(row.document)
            last = entity.id
            if all(test(entity) for test in selection.tests):
                yield entity
            if time.thread_time() > deadline:
                raise problem("TooComplexQuery", "The query takes too long. Narrow it by `type`.")


def page(tx: Transaction, selection: Selection, offset: int, limit: int, count: bool) -> Page:
    if not selection.tests:
        rows = _rows(tx, selection, "", offset, limit + 1)
        counting = sa.select(sa.func.count()).select_from(_ids(selection).subquery())
        total = int(tx.value(counting)) if count else None
        return Page([decode(row.document) for row in rows[:limit]], len(rows) > limit, total)
    found, seen = [], 0
    for seen, entity in enumerate(matching(tx, selection), 1):
        if offset < seen <= offset + limit:
            found.append(entity)
        elif seen > offset + limit and not count:
            break
    return Page(found, seen > offset + limit, seen if count else None)


def _rows(
    tx: Transaction, selection: Selection, after: str, offset: int, most: int
) -> Sequence[Row]:
    ids = _ids(selection)
    id = ids.selected_columns[0]
    some = ids.where(id > after).order_by(id).offset(offset).limit(most).correlate(None)
    documents = sa.select(entities.c.document).where(entities.c.id.in_(some))
    return tx.rows(documents.order_by(entities.c.id))


def _ids(selection: Selection) -> sa.Select[str]:
    ids = sa.select(entities.c.id)
    if selection.types is not None:
        typed = sa.select(entity_types.c.entity).where(entity_types.c.type.in_(selection.types))
        # The index has the IDs of one type in order, but not those of several.
        has_type = typed.where(entity_types.c.entity == entities.c.id).exists()
        ids = typed if len(selection.types) == 1 else ids.where(has_type)
    return ids if selection.ids is None else ids.where(ids.selected_columns[0].in_(selection.ids))
