"""Opening a pinned TLS connection, over TCP or over a socket that someone else has connected."""

import asyncio
import functools
import os
import socket
import ssl
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import aiohttp
from aiohttp.client_proto import ResponseHandler

from talaia.wire.addresses import Endpoint
from talaia.wire.errors import Unreachable
from talaia.wire.listener import KEEPALIVE_S
from talaia.wire.tasks import first_success
from talaia.wire.tls import pinned_context

Connection = ResponseHandler
Dial = Callable[[], Awaitable[Connection]]

# TCP and TLS together take two round trips, which is 1.2 s by satellite and more when it is busy.
CONNECT_TIMEOUT_S = 10
_NEXT_ADDRESS_AFTER_S = 0.25


class DialledConnector(aiohttp.BaseConnector):
    """A connection pool for one server, whichever way its connections are made."""

    def __init__(self, dial: Dial) -> None:
        super().__init__(keepalive_timeout=KEEPALIVE_S / 2, limit=0)
        self._dial = dial

    def drop_idle(self) -> None:
        for pooled in self._conns.values():
            for connection, _ in pooled:
                connection.abort()

    async def _create_connection(self, req: Any, traces: Any, timeout: Any) -> Connection:
        return await self._dial()


async def dial_addresses(urls: Sequence[str], public_key: str) -> Connection:
    """Connect to whichever address answers with this key."""
    if not urls:
        raise Unreachable("it has no inbound address")

    async def dial(url: str) -> Connection:
        host, port = Endpoint.of_url(url)
        return await _handshake(url, public_key, host=host, port=port)

    attempts = [functools.partial(dial, url) for url in urls]
    return await first_success(attempts, _NEXT_ADDRESS_AFTER_S, Connection.abort)


async def dial_socket(connected: socket.socket, public_key: str) -> Connection:
    return await _handshake("the tunnel", public_key, sock=connected)


async def _handshake(where: str, public_key: str, **target: Any) -> Connection:
    loop = asyncio.get_running_loop()
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            _, connection = await loop.create_connection(
                lambda: Connection(loop),
                ssl=pinned_context(public_key),
                server_hostname="talaia",
                **target,
            )
    except TimeoutError:
        raise Unreachable(f"{where} does not answer") from None
    except ssl.SSLCertVerificationError:
        raise Unreachable(f"{where} answers with another key") from None
    except ValueError:
        raise Unreachable(f"{where} is not a usable address and key") from None
    except OSError as error:
        plain = error.errno and error.errno > 0 and not isinstance(error, ssl.SSLError)
        cause = os.strerror(error.errno or 0) if plain else error.strerror or "connection closed"
        raise Unreachable(f"{where}: {cause[0].lower()}{cause[1:]}") from error
    return connection
