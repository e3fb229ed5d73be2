"""What waits for each outlet, and how sending to it has gone."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence

import msgspec
import sqlalchemy as sa

from talaia.node.ship.ngsi.outlet import Item, Outlet, Progress
from talaia.node.ship.ngsi.tables import outlets, queue
from talaia.wire.database import Transaction

_PAGE_ITEMS = 100
_PAGE_BYTES = 4 * 2**20
_SUPERSEDE = sa.delete(queue).where(
    queue.c.outlet == sa.bindparam("whose"), queue.c.subject == sa.bindparam("what")
)
_SETTLE = sa.delete(queue).where(queue.c.number == sa.bindparam("which"))


def push(tx: Transaction, outlet: Outlet, items: Iterable[tuple[str, bytes]]) -> bool:
    pairs = list(dict(items).items() if outlet.coalesces else items)
    if pairs and outlet.coalesces:
        tx.connection.execute(_SUPERSEDE, [{"whose": outlet.id, "what": s} for s, _ in pairs])
    common = {"outlet": outlet.id, "queued_at": time.time()}
    tx.add_many(queue, [{"subject": subject, "body": body, **common} for subject, body in pairs])
    return bool(pairs)


def head(tx: Transaction, outlet: Outlet) -> list[Item]:
    waiting = sa.select(*queue.c[Item._fields]).filter_by(outlet=outlet.id).order_by(queue.c.number)
    items: list[Item] = []
    while rows := tx.rows(
        waiting.where(queue.c.number > (items[-1].number if items else 0)).limit(_PAGE_ITEMS)
    ):
        room = _PAGE_BYTES - sum(len(item.body) + len(item.subject) for item in items)
        for row in rows:
            room -= len(row.body) + len(row.subject)
            if room < 0 and items:
                return items
            items.append(Item(*row))
        if len(rows) < _PAGE_ITEMS or not outlet.coalesces:
            break
    return items


def settle(tx: Transaction, items: Sequence[Item]) -> None:
    if items:
        tx.connection.execute(_SETTLE, [{"which": item.number} for item in items])


def lengths(tx: Transaction) -> dict[str, tuple[int, float]]:
    """For each outlet: how many items wait, and since when."""
    facts = sa.select(queue.c.outlet, sa.func.count(), sa.func.min(queue.c.queued_at))
    return {id: (count, since) for id, count, since in tx.rows(facts.group_by(queue.c.outlet))}


def progress_of(tx: Transaction, id: str) -> Progress:
    return msgspec.convert(tx.value(sa.select(outlets.c.progress).filter_by(id=id)) or {}, Progress)


@contextlib.contextmanager
def progressing(tx: Transaction, id: str) -> Iterator[Progress]:
    progress = progress_of(tx, id)
    yield progress
    tx.change(outlets, id=id, progress=msgspec.to_builtins(progress))


def trim(tx: Transaction, outlet: Outlet, now: float) -> None:
    """Drop the oldest items of a queue that has grown too long or too old."""
    sizes = sa.select(queue.c.number, sa.func.length(queue.c.body), queue.c.queued_at)
    rows = tx.rows(sizes.filter_by(outlet=outlet.id).order_by(queue.c.number.desc()))
    total = 0
    for kept, (number, size, queued_at) in enumerate(rows):
        total += size
        too_old = queued_at < now - outlet.give_up_after_s
        if kept >= outlet.most_queued or total > outlet.most_queued_bytes or too_old:
            tx.run(sa.delete(queue).filter_by(outlet=outlet.id).where(queue.c.number <= number))
            with progressing(tx, outlet.id) as progress:
                progress.dropped += len(rows) - kept
            return
