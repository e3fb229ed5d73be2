"""Carrying a byte stream over a WebSocket. What it carries is TLS between two other parties."""

import asyncio
import contextlib
import functools
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import aiohttp
from aiohttp import web

from talaia.wire.listener import KEEPALIVE_S

WebSocket = web.WebSocketResponse[Any] | aiohttp.ClientWebSocketResponse[Any]
_Direction = tuple[Callable[[], Awaitable[bytes]], Callable[[bytes], Awaitable[None]]]

# The text frame by which the catalogue says that the relay is ready. Any other gives a reason.
RELAYING = "relaying"
_FRAME_BYTES = 2**16


async def relay(one: WebSocket, other: WebSocket, stop: asyncio.Event) -> None:
    """Pass frames both ways until either side ends. A slow side holds the other back."""
    there = (functools.partial(_receive, one), other.send_bytes)
    back = (functools.partial(_receive, other), one.send_bytes)
    await _pump(there, back, stop)


async def splice(websocket: WebSocket, local: socket.socket) -> None:
    """Join a WebSocket to a local socket until either ends, and close both."""
    loop = asyncio.get_running_loop()
    local.setblocking(False)
    inward = (functools.partial(_receive, websocket), functools.partial(loop.sock_sendall, local))
    outward = (functools.partial(loop.sock_recv, local, _FRAME_BYTES), websocket.send_bytes)
    try:
        await _pump(inward, outward, asyncio.Event())
    finally:
        local.close()
        await close(websocket)


async def close(websocket: WebSocket) -> None:
    with contextlib.suppress(OSError, aiohttp.ClientError):
        async with asyncio.timeout(1):
            await websocket.close()


async def _receive(websocket: WebSocket) -> bytes:
    frame = await websocket.receive()
    return bytes(frame.data) if frame.type is aiohttp.WSMsgType.BINARY else b""


async def _pump(there: _Direction, back: _Direction, stop: asyncio.Event) -> None:
    moved = True

    async def carry(direction: _Direction) -> None:
        nonlocal moved
        read, write = direction
        while data := await read():
            moved = True
            await write(data)

    tasks = [asyncio.ensure_future(work) for work in (carry(there), carry(back), stop.wait())]
    try:
        # No pings: on a slow link they queue behind the data, and a live tunnel would look dead.
        while moved and not any(task.done() for task in tasks):
            moved = False
            await asyncio.wait(tasks, timeout=KEEPALIVE_S, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        # A broken connection is the ordinary way for a tunnel to end.
        await asyncio.gather(*tasks, return_exceptions=True)
