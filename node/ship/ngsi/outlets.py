"""All subscriptions and external brokers. Each has a queue and a task, and delays no other."""

import asyncio
import functools
import time
from collections import defaultdict
from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from talaia.node.alerts.workers import Workers
from talaia.node.ship.ngsi import queues, search, tables
from talaia.node.ship.ngsi.forward import Forward, ForwardDefinition
from talaia.node.ship.ngsi.limits import ENTITIES_AT_ONCE, MAX_OUTLETS
from talaia.node.ship.ngsi.model import Change
from talaia.node.ship.ngsi.outlet import Outlet
from talaia.node.ship.ngsi.sender import Lane, Sender
from talaia.node.ship.ngsi.subscription import Subscription
from talaia.node.ship.ngsi.subscription_model import Definition
from talaia.wire.api.federation import Waiting
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import TooMany
from talaia.wire.tasks import Tasks


class Outlets:
    def __init__(self, database: Database, searches: search.Searches, tasks: Tasks) -> None:
        # Replaced and never changed, since the database's writer reads it on its own thread.
        self.current: dict[str, Outlet] = {}
        # Saved by the writer, and perhaps not yet in `current`. Only the writer touches it.
        self._unsettled: dict[str, Outlet] = {}
        self._database = database
        self._searches = searches
        self._tasks = tasks
        self._lanes: dict[str, Lane] = defaultdict(Lane)
        self._senders = Workers(self._start_sender)
        self._timers = Workers(self._start_timer)
        self._copiers = Workers(self._start_copier)

    async def start(self) -> None:
        def load(tx: Transaction) -> dict[str, Outlet]:
            return {
                row.id: Subscription(msgspec.convert(row.definition, Definition))
                if row.kind == Subscription.KIND
                else Forward(msgspec.convert(row.definition, ForwardDefinition))
                for row in tx.find(tables.outlets)
            }

        self._use(await self._database.read(load))
        self._tasks.repeat(self._trim, "trimming the queues of NGSI-LD", every_s=60)

    def save(self, tx: Transaction, outlet: Outlet) -> None:
        row = {"id": outlet.id, "definition": msgspec.to_builtins(outlet.definition)}
        if not tx.change(tables.outlets, **row):
            if tx.count(tables.outlets) >= MAX_OUTLETS:
                raise TooMany(f"There are {MAX_OUTLETS:,} subscriptions. Delete some.")
            tx.add(tables.outlets, kind=outlet.KIND, progress={}, **row)
        self._unsettled = self._unsettled | {outlet.id: outlet}
        tx.on_commit(lambda: self._use(self.current | {outlet.id: outlet}))

    def remove(self, tx: Transaction, id: str) -> None:
        tx.remove(tables.outlets, id=id)
        tx.remove(tables.queue, outlet=id)
        self._unsettled.pop(id, None)
        tx.on_commit(lambda: self._use({k: v for k, v in self.current.items() if k != id}))

    def announce(self, tx: Transaction, changes: Sequence[Change]) -> None:
        for outlet in self._as_stored(tx).values() if changes else ():
            if queues.push(tx, outlet, outlet.items(changes)):
                tx.on_commit(functools.partial(self._wake, outlet.id))

    def copy_some(self, tx: Transaction, id: str) -> bool:
        """Queue the next few present entities for a new external broker. True if more follow."""
        forward, after = self._as_stored(tx).get(id), queues.progress_of(tx, id).copied_to
        if not isinstance(forward, Forward) or after is None:
            return False
        some = search.candidates(tx, forward.selection, after, ENTITIES_AT_ONCE)
        queues.push(tx, forward, map(forward.item_of, filter(forward.selection.holds, some)))
        tx.on_commit(functools.partial(self._wake, id))
        with queues.progressing(tx, id) as progress:
            progress.copied_to = some[-1].id if len(some) == ENTITIES_AT_ONCE else None
        return progress.copied_to is not None

    async def waiting(self) -> list[Waiting]:
        """A line for each outlet that is failing. Any account reads it, so it has no URL."""

        def failing(tx: Transaction) -> list[Waiting]:
            return [
                Waiting(
                    what="message",
                    id=id,
                    unit=None,
                    subject=f"{count:,} NGSI-LD change{'s' * (count > 1)} for {id}",
                    state="queued",
                    reason=progress.reason,
                    since=timestamp(since),
                    urgent=False,
                )
                for id, (count, since) in sorted(queues.lengths(tx).items())
                if (progress := queues.progress_of(tx, id)).is_failing
            ]

        return await self._database.read(failing)

    def _as_stored(self, tx: Transaction) -> dict[str, Outlet]:
        """A change in the very next transaction must not slip past an outlet that is new."""
        current = self.current
        self._unsettled = {
            id: outlet
            for id, outlet in self._unsettled.items()
            if current.get(id) is not outlet
            and (row := tx.get(tables.outlets, id=id))
            and row.definition == msgspec.to_builtins(outlet.definition)
        }
        return current | self._unsettled

    def _use(self, current: dict[str, Outlet]) -> None:
        self.current = current
        running = {id: outlet for id, outlet in current.items() if not outlet.is_paused}
        self._senders.match(running)
        self._timers.match(
            {
                id: outlet
                for id, outlet in running.items()
                if isinstance(outlet, Subscription) and outlet.wishes.time_interval
            }
        )
        self._copiers.match({id: one for id, one in current.items() if isinstance(one, Forward)})
        for id in self._lanes.keys() - current.keys():
            del self._lanes[id]

    def _wake(self, id: str) -> None:
        if id in self._lanes:
            self._lanes[id].queued.fire()

    def _start_sender(self, id: str, outlet: Outlet) -> "asyncio.Task[None]":
        lane = self._lanes[id]
        drain = Sender(self._database, outlet, lane).drain
        return self._tasks.repeat(drain, f"sending entities to {id}", when=[lane.queued])

    def _start_timer(self, id: str, subscription: Subscription) -> "asyncio.Task[None]":
        period = functools.partial(self._period, subscription)
        return self._tasks.repeat(period, f"timing {id}", every_s=0)

    def _start_copier(self, id: str, _: Forward) -> "asyncio.Task[None]":
        async def copy() -> None:
            while await self._database.write(lambda tx: self.copy_some(tx, id)):
                pass

        return self._tasks.repeat(copy, f"queueing the present entities for {id}")

    async def _period(self, subscription: Subscription) -> None:
        id, interval_s = subscription.id, subscription.wishes.time_interval or 0
        progress = await self._database.read(lambda tx: queues.progress_of(tx, id))
        last = progress.last_period or subscription.definition.created
        await asyncio.sleep(max(0, min(interval_s, last + interval_s - time.time())))
        if subscription.status == "expired":
            # Only a change to it can renew it, and that starts another timer.
            await asyncio.Event().wait()
        began = time.time()
        items = await self._searches.run(
            lambda tx: [*map(subscription.item_of, search.matching(tx, subscription.selection))]
        )

        def push(tx: Transaction) -> None:
            queues.push(tx, subscription, items)
            with queues.progressing(tx, id) as progress:
                progress.last_period = began

        await self._database.write(push)
        self._wake(id)

    async def _trim(self) -> None:
        def trim(tx: Transaction) -> None:
            # A change can slip in just after its outlet has been removed.
            known = sa.select(tables.outlets.c.id)
            tx.run(sa.delete(tables.queue).where(tables.queue.c.outlet.not_in(known)))
            current = self.current
            for id in queues.lengths(tx).keys() & current.keys():
                queues.trim(tx, current[id], time.time())

        if await self._database.read(queues.lengths):
            await self._database.write(trim)
