"""The node's one standing connection to the catalogue.

The cursor is stored only after the events before it have been handled, so after a crash some come
again. Every handler must therefore be safe to repeat.
"""

import asyncio
import contextlib
import functools
import itertools
import logging
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

import msgspec
import sqlalchemy as sa

from talaia.node.identity import Identity
from talaia.node.network.gossip import Gossip
from talaia.node.network.sse import Frame, FrameReader
from talaia.wire.database import Database
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import BadReply, CardRevoked, DiskFull, Refusal, Unavailable, Unreachable
from talaia.wire.link import Empty, Link
from talaia.wire.protocol.events import Position
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import LEAST_PAUSE_S, Signal, Tasks, explain, retry_delay, wait_for_any

E = TypeVar("E")
Handler = Callable[[list[E]], Awaitable[object]]
log = logging.getLogger("talaia")

# Everything else waits on this link, so it is tried more often than a peer.
_LONGEST_RETRY_S = 5
# How long a person's request waits to learn whether the catalogue is there.
_PATIENCE_S = 3
_CONNECTING = "Connecting to the catalogue."
# The link or our disk is at fault and not the event, so it must come again.
_PASSING = (Unreachable, BadReply, Unavailable, DiskFull, sa.exc.OperationalError, OSError)


class Uplink:
    def __init__(
        self, database: Database, identity: Identity, urls: Sequence[str], gossip: Gossip
    ) -> None:
        self._urls = deque(urls)
        dial = functools.partial(dial_addresses, self._urls, identity.federation)
        self.link = Link("The catalogue", identity.federation, dial, identity, gossip.compare)
        self.connected = False
        self.problem: str | None = _CONNECTING
        # The catalogue is there, and says that this unit is suspended or its key replaced.
        self.is_shut_out = False
        self.changed = Signal()
        self.returned = Signal()
        self._database = database
        self._handlers: dict[str, list[tuple[type[Any], Handler[Any]]]] = defaultdict(list)
        self._hurry = Signal()
        self._trying_since: float | None = None
        self._cursor = ""
        self._cursor_moved = Signal()

    def on(self, kind: str, event_type: type[E], handler: Handler[E]) -> None:
        """The handler gets each run of events of this kind that arrived together."""
        self._handlers[kind].append((event_type, handler))

    def start(self, tasks: Tasks) -> None:
        tasks.spawn(self._stay_connected(), "following the catalogue")
        tasks.repeat(
            self._acknowledge, "acknowledging events", when=[self._cursor_moved, self.returned]
        )

    async def is_reachable(self) -> bool:
        """Whether we are connected, trying once more at once if we are not."""
        if not self.connected:
            outcome = self.changed.watch()
            self._hurry.fire()
            # An attempt that hangs costs one wait, and not one for every request.
            hanging_s = time.monotonic() - (self._trying_since or time.monotonic())
            await wait_for_any(outcome, timeout_s=max(0, _PATIENCE_S - hanging_s))
        return self.connected

    async def first_attempt(self) -> None:
        """A node that has only just started should not be reported as cut off."""
        if self.problem is _CONNECTING:
            await wait_for_any(self.changed.watch(), timeout_s=_PATIENCE_S)

    async def _stay_connected(self) -> None:
        self._cursor = await self._database.read(lambda tx: read_state(tx, "cursor", ""))
        failures = 0
        while True:
            self._trying_since = time.monotonic()
            try:
                await self._follow()
            except Exception as error:
                failures = 1 if self.connected else failures + 1
                self._set_problem(explain(error, "following the catalogue"))
                # A replica may accept connections and yet be unable to serve, so try another first.
                self._urls.rotate(-1)
                self.link.drop_idle()
            self._trying_since = None
            delay = retry_delay(failures, _LONGEST_RETRY_S)
            if failures < len(self._urls):
                delay = LEAST_PAUSE_S
            await wait_for_any(self._hurry.watch(), timeout_s=delay)

    async def _follow(self) -> None:
        reader = FrameReader()
        async with self.link.open(
            "GET", "/catalogue/events", query={"cursor": self._cursor}
        ) as stream:
            async for chunk in stream.content.iter_any():
                frames = reader.feed(chunk)
                for kind, run in itertools.groupby(frames, key=lambda frame: frame.kind):
                    await self._dispatch(kind, list(run))
                    if kind == "versions" and not self.connected:
                        self._set_problem(None)
                        self.returned.fire()
                if cursors := [frame.cursor for frame in frames if frame.cursor is not None]:
                    await self._save_cursor(cursors[-1])
        raise Unreachable("The catalogue closed the connection.")

    async def _dispatch(self, kind: str, frames: list[Frame]) -> None:
        for event_type, handler in self._handlers.get(kind, ()):
            await self._handle(kind, event_type, handler, frames)

    async def _handle(
        self, kind: str, event_type: type[E], handler: Handler[E], frames: list[Frame]
    ) -> None:
        try:
            await handler([msgspec.json.decode(frame.data, type=event_type) for frame in frames])
        except _PASSING:
            raise
        except Exception as error:
            if kind in ("hello", "versions"):
                raise
            # One bad event must not stall the stream, nor take its neighbours with it.
            if len(frames) == 1:
                log.warning("Skipped a %s event: %s", kind, explain(error, "handling an event"))
                return
            for frame in frames:
                await self._handle(kind, event_type, handler, [frame])

    async def _save_cursor(self, cursor: str) -> None:
        # A full disk need not cut us off: the events will only come again.
        with contextlib.suppress(DiskFull):
            await self._database.write(lambda tx: write_state(tx, "cursor", cursor))
            self._cursor = cursor
            self._cursor_moved.fire()

    async def _acknowledge(self) -> None:
        if self.connected and self._cursor:
            await self.link.call("POST", "/catalogue/events/ack", Empty, Position(self._cursor))
            # No delivery waits for it, so one acknowledgement a second is plenty.
            await asyncio.sleep(1)

    def _set_problem(self, refusal: Refusal | None) -> None:
        problem = None if refusal is None else str(refusal)
        self.is_shut_out = isinstance(refusal, CardRevoked)
        if problem != self.problem:
            log.info("%s", problem or "Connected to the catalogue")
        self.connected, self.problem = problem is None, problem
        self.changed.fire()
