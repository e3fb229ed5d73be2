"""Connecting a unit to one that it cannot reach.

The caller waits on a WebSocket while the catalogue rings the other unit, which connects to the
caller if it can. If it cannot, it comes here too, and the two WebSockets are joined. The units
run their own pinned TLS inside, so the relay sees only ciphertext, and it stores nothing.
"""

import asyncio
import contextlib
from dataclasses import dataclass, field

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.catalogue.events.streams import Streams
from talaia.wire import splice
from talaia.wire.database import Database
from talaia.wire.errors import NotFound
from talaia.wire.protocol.events import Call, CallQuery
from talaia.wire.roster import Roster
from talaia.wire.routes import route
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import wait_for_any

ANSWER_TIMEOUT_S = 20
MAX_CALLS_PER_UNIT = 256


@dataclass
class _Call:
    caller: UnitCard
    callee: UnitCard
    answer: web.WebSocketResponse | None = None
    answered: asyncio.Event = field(default_factory=asyncio.Event)
    ended: asyncio.Event = field(default_factory=asyncio.Event)


class Calls:
    def __init__(self, database: Database, roster: Roster, streams: Streams) -> None:
        self._database = database
        self._roster = roster
        self._streams = streams
        self._calls: dict[str, _Call] = {}

    async def relay_is_on(self) -> bool:
        return bool(await self._database.read(lambda tx: read_state(tx, "relay", True)))

    async def switch_relay(self, on: bool) -> None:
        await self._database.write(lambda tx: write_state(tx, "relay", on))
        for call in self._calls.values():
            if call.answer is not None and not on:
                call.ended.set()

    async def end_calls_of_revoked_units(self) -> None:
        for call in self._calls.values():
            if not all(map(self._roster.directory.is_in_standing, (call.caller, call.callee))):
                call.ended.set()

    @route("GET", "/catalogue/calls", "unit")
    async def place(
        self, request: web.Request, caller: UnitCard, query: CallQuery
    ) -> web.StreamResponse:
        websocket = web.WebSocketResponse(compress=False)
        await websocket.prepare(request)
        callee = self._roster.directory.active_card(query.to)
        open_calls = sum(call.caller.unit == caller.unit for call in self._calls.values())
        if callee is not None:
            # Even if it seems connected: its stream may be dead without our knowing.
            self._streams.tell_of_return(callee.unit, caller.unit)
        if callee is None or not self._streams.is_connected(callee.unit):
            problem: str | None = "it is not connected to the catalogue"
        elif open_calls >= MAX_CALLS_PER_UNIT or query.call in self._calls:
            problem = "too many calls are open at the catalogue"
        else:
            call = self._calls[query.call] = _Call(caller, callee)
            try:
                self._streams.ring(callee.unit, "call", Call(query.call, caller.unit))
                problem = await self._connect(call, websocket)
            finally:
                del self._calls[query.call]
                call.ended.set()
        if problem is not None:
            with contextlib.suppress(ConnectionError):
                await websocket.send_str(problem)
        await splice.close(websocket)
        return websocket

    @route("GET", "/catalogue/calls/{call}", "unit")
    async def answer(self, request: web.Request, caller: UnitCard, call: str) -> web.StreamResponse:
        waiting = self._calls.get(call)
        if waiting is None or waiting.callee.unit != caller.unit or waiting.answer is not None:
            raise NotFound("No such call is waiting for this unit.")
        websocket = waiting.answer = web.WebSocketResponse(compress=False)
        await websocket.prepare(request)
        waiting.answered.set()
        await waiting.ended.wait()
        await splice.close(websocket)
        return websocket

    async def _connect(self, call: _Call, websocket: web.WebSocketResponse) -> str | None:
        """Relay the call if it comes to that. Returns what went wrong, if anything did."""

        # The caller hangs up when the other unit reaches it directly.
        async def end_on_hang_up() -> None:
            await websocket.receive()
            call.ended.set()

        hanging_up = asyncio.ensure_future(end_on_hang_up())
        try:
            await wait_for_any(call.answered, call.ended, timeout_s=ANSWER_TIMEOUT_S)
        finally:
            hanging_up.cancel()
            await asyncio.wait([hanging_up])
        if call.answer is None or call.ended.is_set():
            return "it did not answer the catalogue's call"
        if not await self.relay_is_on():
            return "it cannot connect to us either, and the catalogue's relay is switched off"
        await websocket.send_str(splice.RELAYING)
        await splice.relay(websocket, call.answer, call.ended)
        return None
