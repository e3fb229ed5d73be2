"""Messages that could not be read, kept with the reason so that their sender can be mended."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from talaia.node.ship.bus import store
from talaia.node.ship.bus.records import microseconds, moment_of
from talaia.node.ship.bus.tables import set_aside
from talaia.wire.api import ship_bus as api
from talaia.wire.database import Transaction

# For each topic, so that one broken sensor does not push out what the others did wrong.
KEPT_PER_TOPIC = 1000
KEPT_BYTES = 4096
_REASON_CHARACTERS = 500


class Unreadable(NamedTuple):
    topic: str
    content: bytes
    origin: str
    received: datetime
    reason: str


def put_aside(tx: Transaction, found: Sequence[Unreadable]) -> None:
    if not found:
        return
    rows: list[dict[str, object]] = [
        {
            "number": number,
            "topic": each.topic,
            "received": microseconds(each.received),
            "origin": each.origin,
            "reason": each.reason[:_REASON_CHARACTERS],
            "size": len(each.content),
            "content": each.content[:KEPT_BYTES],
        }
        for number, each in zip(store.take_numbers(tx, len(found)), found, strict=True)
    ]
    tx.add_many(set_aside, rows)
    for topic, count in Counter(each.topic for each in found).items():
        store.count_set_aside(tx, topic, count)
        newest = sa.select(set_aside.c.number).filter_by(topic=topic)
        edge = tx.value(newest.order_by(set_aside.c.number.desc()).offset(KEPT_PER_TOPIC).limit(1))
        if edge is not None:
            tx.run(sa.delete(set_aside).filter_by(topic=topic).where(set_aside.c.number <= edge))


def list_aside(
    tx: Transaction, topics: Sequence[str], query: api.SetAsideQuery
) -> list[api.SetAside]:
    wanted = sa.select(set_aside).order_by(set_aside.c.number.desc()).limit(query.limit)
    wanted = wanted.where(set_aside.c.topic.in_(topics))
    if query.before is not None:
        wanted = wanted.where(set_aside.c.number < query.before)
    return [
        api.SetAside(
            number=row.number,
            topic=row.topic,
            received=moment_of(row.received),
            origin=row.origin,
            reason=row.reason,
            size=row.size,
            content=row.content.decode(errors="backslashreplace"),
        )
        for row in tx.rows(wanted)
    ]
