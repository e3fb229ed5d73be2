"""What has yet to be sent to one broker. The history is the queue, so it survives a restart.

Each topic has its own cursor. So a change of status does not wait behind an hour of readings,
and a topic that the broker refuses holds up no other.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa

from talaia.node.ship.bus import store
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.bus.intake import BATCH, GATHER_S
from talaia.node.ship.bus.records import microseconds
from talaia.node.ship.bus.settings import BrokerSettings
from talaia.node.ship.bus.tables import counters, messages, topics
from talaia.wire.database import Database, Transaction
from talaia.wire.tasks import wait_for_any

RETRY_S = 5
MOST_COUNTED = 100_000

_ENDS = sa.select(topics.c.topic, topics.c.last_number, store.FLOOR)
_DUE = (
    sa.select(messages.c.number, messages.c.topic, messages.c.subject, messages.c.body)
    .where(
        messages.c.topic == sa.bindparam("topic"),
        messages.c.number > sa.bindparam("after"),
        messages.c.number <= sa.bindparam("end"),
        messages.c.origin.not_in(sa.bindparam("origins", expanding=True)),
    )
    .order_by(messages.c.number)
)
_NEXT_DUE = _DUE.limit(BATCH)
_COUNT_DUE = sa.select(sa.func.count()).select_from(
    _DUE.with_only_columns(messages.c.number).limit(MOST_COUNTED).subquery()
)


class Outgoing(NamedTuple):
    number: int
    topic: str
    subject: str
    body: bytes


# Returns once the broker has answered for all, with the topics that it would not take for now.
Send = Callable[[Sequence[Outgoing]], Awaitable[Collection[str]]]


class Outflow:
    def __init__(
        self,
        database: Database,
        bus: Bus,
        broker: str,
        settings: BrokerSettings,
        not_from: Collection[str],
    ) -> None:
        self._database, self._bus, self._settings = database, bus, settings
        self._prefix = _prefix(broker)
        self._not_from = list(not_from)
        # Under "", where a topic begins that has no cursor yet.
        self._cursors: dict[str, int] = {}
        self._saved: dict[str, int] = {}

    def load(self, tx: Transaction) -> None:
        rows = tx.rows(sa.select(counters).where(counters.c.name.startswith(self._prefix)))
        self._saved = {row.name.removeprefix(self._prefix): row.value for row in rows}
        if not self._saved:
            # A broker that is new to the settings is not told the past.
            earlier = messages.c.received < microseconds(self._bus.started)
            last = sa.select(messages.c.number).where(earlier).order_by(messages.c.number.desc())
            self._saved[""] = tx.value(last.limit(1)) or 0
            store.set_counter(tx, self._prefix, self._saved[""])
        self._cursors = dict(self._saved)

    async def run(self, send: Send) -> None:
        held: dict[str, float] = {}
        saved_at = time.monotonic()
        while True:
            stored, now = self._bus.stored.watch(), time.monotonic()
            held = {topic: until for topic, until in held.items() if until > now}
            due, reached, more = await self._database.read(partial(self._next, held=held))
            refused = await send(due) if due else ()
            held |= dict.fromkeys(refused, now + RETRY_S)
            self._cursors |= {topic: n for topic, n in reached.items() if topic not in refused}
            # Passing over what was never to be sent is not worth a write each time.
            if due or now - saved_at > RETRY_S:
                await self._save()
                saved_at = now
            if not more:
                await asyncio.sleep(GATHER_S)
                await wait_for_any(stored, timeout_s=RETRY_S)

    async def unsent(self) -> int:
        def count(tx: Transaction) -> int:
            spans = [span for span in self._behind(tx) if self._settings.sends(span["topic"])]
            return sum(tx.run(_COUNT_DUE, **span).scalar_one() for span in spans)

        return min(await self._database.read(count), MOST_COUNTED)

    def _behind(self, tx: Transaction) -> list[dict[str, Any]]:
        return [
            {"topic": topic, "after": after, "end": end, "origins": self._not_from}
            for topic, end, floor in tx.rows(_ENDS)
            if (after := max(floor, self._cursors.get(topic, self._cursors[""]))) < end
        ]

    def _next(
        self, tx: Transaction, held: Collection[str]
    ) -> tuple[list[Outgoing], dict[str, int], bool]:
        due: list[Outgoing] = []
        reached, more = {}, False
        for span in self._behind(tx):
            topic = span["topic"]
            if topic in held:
                continue
            reached[topic] = span["end"]
            if self._settings.sends(topic):
                rows = tx.rows(_NEXT_DUE, **span)
                due += (Outgoing(*row) for row in rows)
                if len(rows) == BATCH:
                    reached[topic], more = rows[-1].number, True
        return sorted(due), reached, more

    async def _save(self) -> None:
        changed = dict(self._cursors.items() - self._saved.items())

        def save(tx: Transaction) -> None:
            for topic, number in changed.items():
                store.set_counter(tx, self._prefix + topic, number)

        if changed:
            await self._database.write(save)
            self._saved |= changed


def forget_broker(tx: Transaction, broker: str) -> None:
    """One that comes back into the settings must not be sent all that it missed."""
    tx.run(sa.delete(counters).where(counters.c.name.startswith(_prefix(broker))))


def _prefix(broker: str) -> str:
    return f"sent to {broker}: "
