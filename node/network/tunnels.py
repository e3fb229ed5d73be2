"""Reaching a unit that has no address at which we can connect.

We call it through the catalogue. It connects to us if it can, and else to the catalogue's relay.
Either way the result is a plain byte stream, on which we run the same pinned TLS and the same
requests as on a direct connection. Nothing above this module knows the difference.
"""

import asyncio
import contextlib
import secrets
import socket
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import WSMsgType, web

from talaia.node.network.peers import Peers
from talaia.node.network.uplink import Uplink
from talaia.wire import splice
from talaia.wire.dialling import Connection, dial_socket
from talaia.wire.errors import NotFound, Refusal, Unreachable
from talaia.wire.link import SILENCE_S
from talaia.wire.protocol.events import Call, Returned
from talaia.wire.routes import route
from talaia.wire.tasks import Tasks

# Three round trips by satellite, with room to spare. After that the relay is the better bet.
_CALL_BACK_TIMEOUT_S = 4


class Tunnels:
    serve: Callable[[socket.socket], Awaitable[None]]

    def __init__(self, uplink: Uplink, peers: Peers, tasks: Tasks) -> None:
        self._uplink = uplink
        self._peers = peers
        self._tasks = tasks
        self._expected: dict[str, asyncio.Future[socket.socket]] = {}
        peers.dial_by_call = self.dial
        peers.signs.append(uplink.returned)
        uplink.on("call", Call, self._on_calls)
        uplink.on("returned", Returned, self._on_returns)

    async def dial(self, unit: str, key: str) -> Connection:
        if not self._uplink.connected:
            raise Unreachable("the catalogue is out of reach too")
        call = secrets.token_hex(16)
        tunnel = self._expected[call] = asyncio.get_running_loop().create_future()
        self._tasks.spawn(self._place(unit, call, tunnel), f"calling {unit}")
        try:
            return await dial_socket(await tunnel, key)
        finally:
            del self._expected[call]

    @route("GET", "/peer/tunnels/{call}", "open")
    async def accept_call_back(self, request: web.Request, call: str) -> web.StreamResponse:
        """Needs no token: the call's ID is a secret, and the TLS inside proves who has come."""
        tunnel = self._expected.get(call)
        if tunnel is None or tunnel.done():
            raise NotFound("No such call is waiting.")
        websocket = web.WebSocketResponse(compress=False)
        await websocket.prepare(request)
        await _open_tunnel(websocket, tunnel)
        return websocket

    async def _place(self, unit: str, call: str, tunnel: asyncio.Future[socket.socket]) -> None:
        problem = "the call through the catalogue failed"
        try:
            websocket = await self._uplink.link.websocket(
                "/catalogue/calls", {"to": unit, "call": call}
            )
            reply = asyncio.ensure_future(websocket.receive())
            try:
                either: list[asyncio.Future[Any]] = [reply, tunnel]
                await asyncio.wait(either, timeout=SILENCE_S, return_when=asyncio.FIRST_COMPLETED)
                if reply.done() and reply.result().type is WSMsgType.TEXT:
                    problem = reply.result().data[:200]
                if problem == splice.RELAYING:
                    await _open_tunnel(websocket, tunnel)
            finally:
                reply.cancel()
                await splice.close(websocket)
        finally:
            if not tunnel.done():
                tunnel.set_exception(Unreachable(problem))

    async def _on_calls(self, calls: list[Call]) -> None:
        for call in calls:
            self._tasks.spawn(self._answer(call), f"answering {call.unit}")

    async def _on_returns(self, returns: list[Returned]) -> None:
        for returned in returns:
            self._peers.hear_from(returned.unit)

    async def _answer(self, call: Call) -> None:
        caller = self._peers.get(call.unit)
        try:
            async with asyncio.timeout(_CALL_BACK_TIMEOUT_S):
                path = f"/peer/tunnels/{call.call}"
                websocket = await caller.direct.websocket(path, signed_in=False)
        except (Refusal, TimeoutError):
            websocket = await self._uplink.link.websocket(f"/catalogue/calls/{call.call}")
        inner, outer = socket.socketpair()
        self._tasks.spawn(splice.splice(websocket, outer), f"tunnelling for {call.unit}")
        # The caller may give up before the handshake ends.
        with contextlib.suppress(OSError):
            await self.serve(inner)


async def _open_tunnel(websocket: splice.WebSocket, tunnel: asyncio.Future[socket.socket]) -> None:
    if not tunnel.done():
        inner, outer = socket.socketpair()
        tunnel.set_result(inner)
        await splice.splice(websocket, outer)
