"""Connecting a unit to one that it cannot reach.

The caller waits on a WebSocket while the catalogue rings the other unit, which connects to the
caller if it can. If it cannot, it comes here too, and the two WebSockets are joined. The units
run their own pinned TLS inside, so the relay sees only ciphertext, and it stores nothing.

A call lives at the caller's replica. If the answer comes to another, that one passes it on.
"""

import asyncio
import contextlib
import functools
import logging
import re
from dataclasses import dataclass, field

from aiohttp import web
from msgspec import Struct

from talaia.acl.cards import UnitCard
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.replicas import Replicas
from talaia.catalogue.shared_state import SharedState
from talaia.wire import splice
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import NotFound, Refusal
from talaia.wire.link import Link
from talaia.wire.protocol.events import Call, CallQuery
from talaia.wire.routes import route
from talaia.wire.tasks import first_success, wait_for_any

ANSWER_TIMEOUT_S = 20
MAX_CALLS_PER_UNIT = 256
_CALL_ID = re.compile("[0-9a-f]{32}")
_NO_SUCH_CALL = "No such call is waiting for this unit."

log = logging.getLogger("talaia")


class _Answer(Struct):
    passed_on: bool = False


@dataclass
class _Call:
    caller: UnitCard
    callee: UnitCard
    answer: web.WebSocketResponse | None = None
    answered: asyncio.Event = field(default_factory=asyncio.Event)
    ended: asyncio.Event = field(default_factory=asyncio.Event)


class Calls:
    def __init__(self, state: SharedState, streams: Streams, replicas: Replicas) -> None:
        self._state = state
        self._roster = state.roster
        self._streams = streams
        self._replicas = replicas
        self._calls: dict[str, _Call] = {}

    @property
    def open_count(self) -> int:
        return len(self._calls)

    async def end_forbidden(self) -> None:
        for call in self._calls.values():
            in_standing = map(self._roster.directory.is_in_standing, (call.caller, call.callee))
            if not all(in_standing) or (call.answer is not None and not self._state.relay_is_on):
                call.ended.set()

    def end_all(self) -> None:
        for call in self._calls.values():
            call.ended.set()

    @route("GET", "/catalogue/calls", "unit")
    async def place(
        self, request: web.Request, caller: UnitCard, query: CallQuery
    ) -> web.StreamResponse:
        callee = self._roster.directory.active_card(query.to)
        if callee is not None:
            # Even if it seems connected: its stream may be dead without our knowing.
            self._streams.tell_of_return(callee.unit, caller.unit)
        is_connected = callee is not None and await self._streams.is_connected(callee.unit)
        websocket = web.WebSocketResponse(compress=False)
        await websocket.prepare(request)
        open_calls = sum(call.caller.unit == caller.unit for call in self._calls.values())
        if callee is None or not is_connected:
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
    async def answer(
        self, request: web.Request, caller: UnitCard, call: str, query: _Answer
    ) -> web.StreamResponse:
        waiting = self._calls.get(call)
        if waiting is None and not query.passed_on and _CALL_ID.fullmatch(call):
            return await self._pass_on(request, call)
        if waiting is None or waiting.callee.unit != caller.unit or waiting.answer is not None:
            raise NotFound(_NO_SUCH_CALL)
        websocket = waiting.answer = web.WebSocketResponse(compress=False)
        await websocket.prepare(request)
        waiting.answered.set()
        await waiting.ended.wait()
        await splice.close(websocket)
        return websocket

    async def _pass_on(self, request: web.Request, call: str) -> web.StreamResponse:
        """Answer at whichever replica has the call, with the unit's own token."""
        key, path = self._roster.directory.federation, f"/catalogue/calls/{call}"
        token = {"Authorization": request.headers["Authorization"]}
        async with contextlib.AsyncExitStack() as stack:
            attempts = []
            for urls in await self._replicas.others():
                link = Link("A replica", key, functools.partial(dial_addresses, urls, key))
                stack.push_async_callback(link.aclose)
                attempts.append(
                    functools.partial(
                        link.websocket, path, {"passed_on": "true"}, signed_in=False, headers=token
                    )
                )
            try:
                onward = await first_success(attempts, 0) if attempts else None
            except Refusal as error:
                log.info("No other replica took an answer to a call: %s", error)
                onward = None
            if onward is None:
                raise NotFound(_NO_SUCH_CALL)
            stack.push_async_callback(splice.close, onward)
            websocket = web.WebSocketResponse(compress=False)
            await websocket.prepare(request)
            stack.push_async_callback(splice.close, websocket)
            await splice.relay(websocket, onward, asyncio.Event())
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
        if not self._state.relay_is_on:
            return "it cannot connect to us either, and the catalogue's relay is switched off"
        await websocket.send_str(splice.RELAYING)
        await splice.relay(websocket, call.answer, call.ended)
        return None
