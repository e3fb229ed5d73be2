"""An HTTP listener. Every request passes the same token check, rate limit and error handling."""

import asyncio
import contextlib
import logging
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Protocol

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CollectorRegistry, Counter

from talaia.wire.addresses import Endpoint
from talaia.wire.errors import (
    BadRequest,
    Conflict,
    NotFound,
    Refusal,
    TooMany,
    Unauthorized,
    WrongMethod,
)
from talaia.wire.limits import MAX_BODY_BYTES, RateLimiter
from talaia.wire.routes import Access, Route, json_response, route, routes_of
from talaia.wire.tasks import explain

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

# Long enough that a link in use never pays for a second handshake.
KEEPALIVE_S = 600
# A name of 4,096 characters, percent-encoded, has to fit in a request line.
_MAX_LINE_BYTES = 2**16
_STARTED = web.RequestKey("started", bool)

# aiohttp logs a traceback for every malformed request, which is the caller's fault and not ours.
_http_log = logging.getLogger("talaia.http")
_http_log.addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
)


class Guard(Protocol):
    def admit(self, token: str, access: Access) -> tuple[str, object]:
        """The caller's name and what handlers get as `caller`. Raises a refusal otherwise."""

    def reply_headers(self) -> dict[str, str]: ...


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.requests = Counter(
            "talaia_requests", "Requests answered.", ["route", "status"], registry=self.registry
        )


class HealthRoutes:
    def __init__(self, check_ready: Callable[[], Awaitable[object]]) -> None:
        self._check_ready = check_ready

    @route("GET", "/healthz", "open")
    async def health(self) -> None:
        """Answers while the process is alive."""

    @route("GET", "/readyz", "open")
    async def readiness(self) -> None:
        """Answers when the server can read its database."""
        await self._check_ready()


class Listener:
    def __init__(
        self, guard: Guard, owners: Sequence[object], metrics: Metrics, requests_per_second: int
    ) -> None:
        self.routes = [found for owner in owners for found in routes_of(owner)]
        self._guard = guard
        self._metrics = metrics
        self._limiter = RateLimiter(requests_per_second)
        self._tls: ssl.SSLContext | None = None
        app = web.Application(middlewares=[self._answer], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._finish_headers)
        for found in self.routes:
            app.router.add_route(found.method, found.path, self._handler(found))
        self._runner = web.AppRunner(
            app,
            access_log=None,
            logger=_http_log,
            shutdown_timeout=0.25,
            keepalive_timeout=KEEPALIVE_S,
            max_line_size=_MAX_LINE_BYTES,
            auto_decompress=False,
        )

    @contextlib.asynccontextmanager
    async def serving(
        self, endpoint: Endpoint | None, tls: ssl.SSLContext | None
    ) -> AsyncIterator[None]:
        """Without an endpoint, only connections handed to `accept` are served."""
        self._tls = tls
        await self._runner.setup()
        try:
            if endpoint is not None:
                site = web.TCPSite(self._runner, *endpoint, ssl_context=tls, backlog=1024)
                try:
                    await site.start()
                except OSError as error:
                    raise Conflict(
                        f"Cannot listen on {endpoint}: {error.strerror or error}. "
                        "Stop what uses that address, or choose another in the settings."
                    ) from error
            yield
        finally:
            await self._runner.cleanup()

    async def accept(self, connection: socket.socket) -> None:
        """Serve a connection that arrived some other way, with the same TLS and the same checks."""
        assert self._runner.server is not None
        await asyncio.get_running_loop().connect_accepted_socket(
            self._runner.server, connection, ssl=self._tls
        )

    def _handler(self, found: Route) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            name, caller = f"address {request.remote}", None
            try:
                if found.access != "open":
                    name, caller = self._guard.admit(_bearer_token(request), found.access)
            finally:
                # Refused callers count too, by their address.
                if not self._limiter.allows(name, time.monotonic()):
                    raise TooMany(
                        f"More than {self._limiter.per_second:g} requests a second. Slow down."
                    )
            return await found.call(request, caller)

        return handle

    @web.middleware
    async def _answer(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal: Refusal
        try:
            return await handler(request)
        except web.HTTPNotFound:
            refusal = NotFound("There is no such route.")
        except web.HTTPMethodNotAllowed as error:
            refusal = WrongMethod(f"This route takes {', '.join(sorted(error.allowed_methods))}.")
        except (web.HTTPClientError, ConnectionError, HttpProcessingError, web.RequestPayloadError):
            refusal = BadRequest("The request is malformed or was cut short.")
        except Exception as error:
            refusal = explain(error, f"answering {request.method} {request.path!r}")
        if request.get(_STARTED):
            # Too late for an error body. A broken connection cannot be mistaken for success.
            hang_up(request)
        response = json_response(refusal.to_wire(), refusal.status)
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        if refusal.status == 429:
            response.headers["Retry-After"] = "1"
        return response

    async def _finish_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        request[_STARTED] = True
        response.headers.update(self._guard.reply_headers())
        response.headers["Server"] = "Talaia"
        resource = request.match_info.route.resource
        label = f"{request.method} {resource.canonical}" if resource else "other"
        self._metrics.requests.labels(label, response.status).inc()


def hang_up(request: web.Request) -> None:
    if request.transport is not None:
        request.transport.abort()


def keep_little_unsent(request: web.Request) -> None:
    """On a slow link, bytes queued in the kernel can no longer be overtaken or taken back."""
    connection = request.get_extra_info("socket")
    # A tunnel is not TCP, and not every system has the option.
    with contextlib.suppress(AttributeError, OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2**17)


def _bearer_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise Unauthorized("Send a token as `Authorization: Bearer TOKEN`. See `talaia token`.")
    return token.strip()
