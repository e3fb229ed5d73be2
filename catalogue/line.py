"""A replica's own two connections to PostgreSQL: one listens, and one asks short questions.

They run on the event loop, since handing a question to a thread would cost more than asking it.
"""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from typing import Any, LiteralString

import psycopg
import sqlalchemy as sa

from talaia.wire.database import OUTAGE, cause_of
from talaia.wire.errors import Refusal, Unavailable
from talaia.wire.postgresql import CHANNEL, REPLICA_LOCKS, SESSION_SETTINGS, connection_options
from talaia.wire.tasks import Tasks, wait_for_any

log = logging.getLogger("talaia")

_Connection = psycopg.AsyncConnection[tuple[Any, ...]]
_PATIENCE_S = 10
_RETRY_S = 0.25
_LAST_CHANGE = "SELECT number, at FROM changes ORDER BY number DESC LIMIT 1"


class Line:
    def __init__(
        self,
        url: sa.URL,
        replica: int,
        hear: Callable[[str], object],
        on_connected: Callable[[], Awaitable[object]],
    ) -> None:
        self._url = url
        self._replica = replica
        self._hear = hear
        self._on_connected = on_connected
        self._asking: _Connection | None = None
        self._turn = asyncio.Lock()
        self._is_up = asyncio.Event()
        self._problem = ""

    async def start(self, tasks: Tasks) -> None:
        tasks.spawn(self._stay_listening(), "listening to other replicas")
        if not await wait_for_any(self._is_up, timeout_s=3 * _PATIENCE_S):
            raise Unavailable(f"Cannot listen to the database: {self._problem}.")

    async def aclose(self) -> None:
        self._is_up.clear()
        await self._drop_asking()

    async def last_change(self) -> tuple[int, float]:
        """The number and time of the newest change that any replica has committed."""
        return await self._ask(_LAST_CHANGE) or (0, 0.0)

    async def send(self, payload: str) -> None:
        await self._ask("SELECT pg_notify(%s, %s)", CHANNEL, payload)

    async def _ask(self, query: LiteralString, *values: str) -> Any:
        async with self._turn:
            # Without the listener this replica is unknown to the others, and deaf to their calls.
            for _ in range(2 if self._is_up.is_set() else 0):
                try:
                    self._asking = self._asking or await self._connect()
                    return await _fetch(self._asking, query, values)
                except psycopg.Error as error:
                    self._note(cause_of(error, self._url))
                    await self._drop_asking()
        raise Unavailable(OUTAGE)

    async def _stay_listening(self) -> None:
        while True:
            try:
                connection = await self._connect()
                try:
                    await self._listen(connection)
                finally:
                    await connection.close()
            except (psycopg.Error, Refusal) as error:
                self._note(cause_of(error, self._url))
            self._is_up.clear()
            await asyncio.sleep(_RETRY_S)

    async def _listen(self, connection: _Connection) -> None:
        await connection.execute(f"LISTEN {CHANNEL}")
        # Shared, since the server may not have noticed yet that our last connection is dead.
        await connection.execute(
            "SELECT pg_advisory_lock_shared(%s::int, %s::int)", (REPLICA_LOCKS, self._replica)
        )
        await self._on_connected()
        self._is_up.set()
        if self._problem:
            self._problem = ""
            log.info("This replica is in touch with the database again")
        async for notification in connection.notifies():
            self._hear(notification.payload)

    async def _connect(self) -> _Connection:
        connection = await _Connection.connect(**connection_options(self._url))
        try:
            await connection.execute(SESSION_SETTINGS)
        except BaseException:
            await connection.close()
            raise
        return connection

    async def _drop_asking(self) -> None:
        connection, self._asking = self._asking, None
        if connection is not None:
            await connection.close()

    def _note(self, problem: str) -> None:
        if not self._problem:
            log.warning("This replica has lost touch with the database: %s", problem)
        self._problem = problem


async def _fetch(connection: _Connection, query: LiteralString, values: tuple[str, ...]) -> Any:
    # Cancelling would make the driver wait for the very server that has gone silent.
    alarm = asyncio.get_running_loop().call_later(_PATIENCE_S, _cut, connection)
    try:
        return await (await connection.execute(query, values or None, prepare=True)).fetchone()
    finally:
        alarm.cancel()


def _cut(connection: _Connection) -> None:
    with (
        contextlib.suppress(OSError, psycopg.Error),
        socket.socket(fileno=os.dup(connection.fileno())) as same,
    ):
        same.shutdown(socket.SHUT_RDWR)
