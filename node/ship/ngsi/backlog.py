"""Keeps a burst of messages from holding the database's one writer, which a mayday needs too.

The first few of a topic's batch are handled in the transaction that stores them. For the rest only
a place in the history is noted, and they follow in order, a few in each transaction. That place
moves in the same transaction as their work, so each is handled once, also across a restart.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus import store as history
from talaia.node.ship.bus.records import Record, record_of
from talaia.node.ship.bus.tables import messages
from talaia.node.ship.ngsi.limits import MESSAGES_AT_ONCE
from talaia.node.ship.ngsi.tables import backlogs
from talaia.wire.database import Database, Transaction
from talaia.wire.tasks import Signal, explain

Work = Callable[[Transaction, Sequence[Record[Any]]], None]


class Backlog:
    def __init__(self, database: Database, work: Work) -> None:
        self.begun = Signal()
        self._database = database
        self._work = work

    def offer(self, tx: Transaction, records: Sequence[Record[Any]]) -> None:
        topic, first = records[0].message.TOPIC, records[:MESSAGES_AT_ONCE]
        if tx.get(backlogs, topic=topic):
            return
        self._work(tx, first)
        if len(first) < len(records):
            tx.add(backlogs, topic=topic, done_to=first[-1].number)
            tx.on_commit(self.begun.fire)

    def length(self, tx: Transaction, topic: str) -> int:
        if not (row := tx.get(backlogs, topic=topic)):
            return 0
        later = messages.c.number > max(row.done_to, history.floor(tx))
        return tx.count(messages, messages.c.topic == topic, later)

    async def clear(self) -> None:
        while rows := await self._database.read(lambda tx: tx.find(backlogs)):
            for row in rows:
                await self._database.write(functools.partial(self._advance, topic=row.topic))

    def _advance(self, tx: Transaction, topic: str) -> None:
        done_to = tx.value(sa.select(backlogs.c.done_to).filter_by(topic=topic))
        rows = history.by_arrival(tx, history.Span(topic), done_to, MESSAGES_AT_ONCE)
        if len(rows) < MESSAGES_AT_ONCE:
            tx.remove(backlogs, topic=topic)
        else:
            tx.change(backlogs, topic=topic, done_to=rows[-1].number)
        try:
            with tx.savepoint():
                if rows:
                    self._work(tx, [record_of(TOPICS[topic], row) for row in rows])
        except sa.exc.OperationalError:
            raise
        except Exception as error:
            # Trying again would stop the topic for good.
            explain(error, f"turning {topic} into entities")
