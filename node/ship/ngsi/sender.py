"""Emptying one outlet's queue, in order.

An item stays queued until the other end acknowledges it, so it survives a restart, and may arrive
twice if the node stops between the two.
"""

import asyncio
import time
from collections.abc import Sequence

from talaia.node.alerts.transport import Down, NotNow
from talaia.node.ship.ngsi import queues
from talaia.node.ship.ngsi.outlet import Item, Outlet, Send
from talaia.wire.database import Database, Transaction
from talaia.wire.tasks import Signal, retry_delay, wait_for_any

# A connection stays open this long for the next change.
_LINGER_S = 5
# Successes are written down together, since each write waits for the disk.
_RECORD_EVERY_S = 0.5


class Lane:
    """What stays while an outlet's settings change and its sender is replaced."""

    def __init__(self) -> None:
        self.queued = Signal()
        # The last sender may still be writing down what it has sent.
        self.turn = asyncio.Lock()


class Sender:
    def __init__(self, database: Database, outlet: Outlet, lane: Lane) -> None:
        self._database = database
        self._outlet = outlet
        self._lane = lane
        self._failures = 0
        self._last_attempt = 0.0
        self._sent: list[tuple[Sequence[Item], list[str]]] = []

    async def drain(self) -> None:
        async with self._lane.turn:
            await self._drain()

    async def _drain(self) -> None:
        progress = await self._database.read(lambda tx: queues.progress_of(tx, self._outlet.id))
        self._last_attempt = progress.last_attempt
        while items := await self._next():
            try:
                async with self._outlet.connect() as send:
                    while items:
                        await self._send(send, items)
                        items = await self._next(_LINGER_S)
            except (Down, NotNow) as error:
                await self._record(failure=str(error))
                self._failures += 1
                # Not cut short by new changes, or a busy ship would hammer a dead endpoint.
                await asyncio.sleep(max(retry_delay(self._failures), self._outlet.cooldown_s))

    async def _next(self, patience_s: float = 0) -> list[Item]:
        pause_s = self._outlet.pause_s
        if (left_s := min(pause_s, self._last_attempt + pause_s - time.time())) > patience_s > 0:
            return []
        await asyncio.sleep(max(left_s, 0))
        grew = self._lane.queued.watch()
        items = await self._database.read(lambda tx: queues.head(tx, self._outlet))
        if not items and patience_s and await wait_for_any(grew, timeout_s=patience_s):
            items = await self._database.read(lambda tx: queues.head(tx, self._outlet))
        return items

    async def _send(self, send: Send, items: Sequence[Item]) -> None:
        recorded = time.monotonic()
        try:
            for batch in self._outlet.batches(items):
                self._sent.append((batch, await send(batch)))
                self._failures = 0
                if time.monotonic() - recorded > _RECORD_EVERY_S:
                    await self._record()
                    recorded = time.monotonic()
        finally:
            if self._sent:
                await self._record()

    async def _record(self, failure: str = "") -> None:
        sent, self._sent = self._sent, []
        self._last_attempt = now = time.time()

        def record(tx: Transaction) -> None:
            queues.settle(tx, [item for batch, _ in sent for item in batch])
            with queues.progressing(tx, self._outlet.id) as progress:
                for batch, refusals in sent:
                    progress.delivered += len(batch) - len(refusals)
                    progress.dropped += len(refusals)
                    reason = refusals[-1][:500] if refusals else ""
                    progress.last_refusal = reason or progress.last_refusal
                    progress.attempted(now, reason)
                if failure:
                    progress.attempted(now, failure[:500])

        await asyncio.shield(self._database.write(record))
