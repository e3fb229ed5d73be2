"""An HTTP listener. Every request passes the same token check, rate limit and error handling."""

import asyncio
import contextlib
import functools
import logging
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Any, Protocol

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.http_exceptions import LineTooLong

from talaia.wire.addresses import Endpoint
from talaia.wire.errors import (
    NO_SUCH_ROUTE,
    BadRequest,
    BadSettings,
    Conflict,
    NotFound,
    Refusal,
    TooLarge,
    TooMany,
    Unauthorized,
    Unavailable,
    WrongMethod,
)
from talaia.wire.limits import MAX_BODY_BYTES, RateLimiter
from talaia.wire.metrics import Metrics
from talaia.wire.problems import is_ngsi_ld, problem_details
from talaia.wire.routes import Access, Route, json_response, route, routes_of
from talaia.wire.tasks import explain

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
# Surrounds a request, and gives a place for its arguments once they are known.
Witness = Callable[[Route, web.Request], contextlib.AbstractAsyncContextManager[dict[str, object]]]
# Returns when a replica knows of all that any other has acknowledged.
CatchUp = Callable[[], Awaitable[object]]

# They must answer while the database does not.
_WITHOUT_DATABASE = ("/healthz", "/metrics", "/api/v1/doctor")
# Long enough that a link in use never pays for a second handshake.
KEEPALIVE_S = 600
# A name of 4,096 characters, percent-encoded, has to fit in a request line.
_MAX_LINE_BYTES = 2**16
_STARTED = web.RequestKey("started", bool)
_ROUTE = web.RequestKey("route", str)
_CAME_AT = web.RequestKey("came_at", float)
# Headers that the reply to a request will have, whatever its handler says.
FINAL_HEADERS = web.RequestKey("final_headers", dict[str, str])
_ANSWERED = "Answered %(route)s from %(address)s with %(status)s in %(ms)s ms"
_MALFORMED = "The request is malformed or was cut short."

log = logging.getLogger("talaia")


class Guard(Protocol):
    def admit(self, token: str, access: Access) -> tuple[str, object]:
        """The caller's name and what handlers get as `caller`. Raises a refusal otherwise."""

    def reply_headers(self) -> dict[str, str]: ...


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


class _Connection(web.RequestHandler):
    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        """aiohttp would answer what is not HTTP in plain text, and log it as a fault of ours."""
        if status >= 500:
            return super().handle_error(request, status, exc, message)
        too_long = TooLarge("The URL or a header is too long. Send long text in the body.")
        response = _refusing(too_long if isinstance(exc, LineTooLong) else BadRequest(_MALFORMED))
        response.force_close()
        return response


class Listener:
    def __init__(
        self,
        guard: Guard,
        owners: Sequence[object],
        metrics: Metrics,
        requests_per_second: int,
        witness: Witness = lambda route, request: contextlib.nullcontext({}),
        catch_up: CatchUp | None = None,
    ) -> None:
        self._catch_up = catch_up
        self._witness = witness
        self.routes = [found for owner in owners for found in routes_of(owner)]
        # An owner may know who calls an open route, where many callers share one address.
        self._namers = [owner.caller_of for owner in owners if hasattr(owner, "caller_of")]
        self._guard = guard
        self._metrics = metrics
        self._limiter = RateLimiter(requests_per_second)
        self._tls: ssl.SSLContext | None = None
        self._answering: set[asyncio.Task[Any]] = set()
        self._stopped = False
        app = web.Application(client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._finish_headers)
        for found in self.routes:
            app.router.add_route(found.method, found.path, self._handler(found))
            if is_ngsi_ld(found.path):
                # ETSI writes these paths with a final slash, and clients send both forms.
                app.router.add_route(found.method, f"{found.path}/", self._handler(found))
        self._runner = web.AppRunner(app, shutdown_timeout=0.25)

    def add_page(self, method: str, path: str, handler: Handler) -> None:
        """Before serving: a handler outside the API, which finds out for itself who is asking."""
        page = Route(method, path, "open", False, False, handler, {"request": web.Request}, None)
        self._runner.app.router.add_route(method, path, self._handler(page))

    @contextlib.asynccontextmanager
    async def serving(
        self, endpoint: Endpoint | None, tls: ssl.SSLContext | None
    ) -> AsyncIterator[None]:
        """Without an endpoint, only connections handed to `accept` are served."""
        self._tls = tls
        await self._runner.setup()
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(self._end_stragglers)
            stack.push_async_callback(self._runner.cleanup)
            server = self._runner.server
            assert server is not None
            # Around the whole application, since some requests fail before any middleware runs.
            server.request_handler = functools.partial(self._answer, server.request_handler)
            if endpoint is not None:
                stack.callback((await self._listen(endpoint)).close)
            yield

    async def accept(self, connection: socket.socket) -> None:
        """Serve a connection that arrived some other way, with the same TLS and the same checks."""
        await asyncio.get_running_loop().connect_accepted_socket(
            self._new_connection, connection, ssl=self._tls
        )

    async def _listen(self, endpoint: Endpoint) -> asyncio.Server:
        if not endpoint.port:
            raise BadSettings(f"Nobody could find a server on {endpoint}. Choose a port.")
        try:
            return await asyncio.get_running_loop().create_server(
                self._new_connection, endpoint.host, endpoint.port, ssl=self._tls, backlog=1024
            )
        except OSError as error:
            raise Conflict(
                f"Cannot listen on {endpoint}: {error.strerror or error}. "
                "Stop what uses that address, or choose another in the settings."
            ) from error

    async def _end_stragglers(self) -> None:
        """aiohttp overlooks requests whose caller has left, and handshakes that are under way."""
        self._stopped = True
        for task in self._answering:
            task.cancel()
        if self._answering:
            await asyncio.wait(self._answering, timeout=5)

    def _new_connection(self) -> _Connection:
        assert self._runner.server is not None
        return _Connection(
            self._runner.server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=KEEPALIVE_S,
            max_line_size=_MAX_LINE_BYTES,
            auto_decompress=False,
            access_log=None,  # type: ignore[arg-type]  # documented, but not in the annotation
        )

    def _handler(self, found: Route) -> Handler:
        catch_up = None if found.path in _WITHOUT_DATABASE else self._catch_up
        label = f"{found.method} {web.DynamicResource(found.path).canonical}"

        async def handle(request: web.Request) -> web.StreamResponse:
            request[_ROUTE] = label
            came_whole = request.content.is_eof()
            if catch_up is not None:
                await catch_up()
            async with self._witness(found, request) as arguments:
                return await admit_and_call(request, arguments, came_whole)

        async def admit_and_call(
            request: web.Request, arguments: dict[str, object], came_whole: bool
        ) -> web.StreamResponse:
            name = f"address {request.remote}"
            try:
                name, caller = self._admit(request, found.access)
            finally:
                # Refused callers count too, by their address.
                if not self._limiter.allows(name, time.monotonic()):
                    raise TooMany(
                        f"More than {self._limiter.per_second:g} requests a second. Slow down."
                    )
            arguments.update(await found.parse(request))
            if "body" in arguments and not came_whole:
                # A caller can hold its body back until after it has lost its rights.
                if catch_up is not None:
                    await catch_up()
                _, caller = self._admit(request, found.access)
            return await found.call(arguments, caller)

        return handle

    def _admit(self, request: web.Request, access: Access) -> tuple[str, object]:
        if access == "open":
            names = filter(None, (namer(request) for namer in self._namers))
            return next(names, f"address {request.remote}"), None
        return self._guard.admit(bearer_token(request), access)

    async def _answer(
        self, application: Callable[[Any], Awaitable[web.StreamResponse]], request: Any
    ) -> web.StreamResponse:
        refusal: Refusal
        headers = {}
        if self._stopped:
            hang_up(request)
            return web.Response(status=503)
        task = asyncio.current_task()
        assert task is not None
        self._answering.add(task)
        request[_CAME_AT] = time.perf_counter()
        try:
            return await application(request)
        except web.HTTPNotFound:
            refusal = NotFound(NO_SUCH_ROUTE)
        except web.HTTPMethodNotAllowed as error:
            headers["Allow"] = ", ".join(sorted(error.allowed_methods))
            refusal = WrongMethod(f"This route takes {headers['Allow']}.")
        except (web.HTTPClientError, ConnectionError, HttpProcessingError, web.RequestPayloadError):
            refusal = BadRequest(_MALFORMED)
        except Exception as error:
            refusal = explain(error, f"answering {route_of(request)}")
        finally:
            self._answering.discard(task)
        if has_started(request):
            # Too late for an error body. A broken connection cannot be mistaken for success.
            hang_up(request)
        response = _refusing(refusal, request.path)
        response.headers.update(headers)
        return response

    async def _finish_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        request[_STARTED] = True
        for name, value in self._guard.reply_headers().items():
            response.headers.setdefault(name, value)
        response.headers.update(request.get(FINAL_HEADERS, {}))
        response.headers["Server"] = "Talaia"
        label, seconds = route_of(request), time.perf_counter() - request[_CAME_AT]
        self._metrics.answered(label, response.status, seconds)
        if log.isEnabledFor(logging.DEBUG):
            facts = {"route": label, "status": response.status, "ms": round(seconds * 1000, 1)}
            facts["address"] = request.remote
            log.debug(_ANSWERED, facts, extra={"facts": facts})


def route_of(request: web.Request) -> str:
    """For logs and metrics, in place of its path, which may hold a name or a secret."""
    return str(request.get(_ROUTE, "other"))


def has_started(request: web.Request) -> bool:
    """Whether the reply's headers have gone out."""
    return bool(request.get(_STARTED))


def hang_up(request: web.Request) -> None:
    if request.transport is not None:
        request.transport.abort()


def keep_little_unsent(request: web.Request) -> None:
    """On a slow link, bytes queued in the kernel can no longer be overtaken or taken back."""
    connection = request.get_extra_info("socket")
    # A tunnel is not TCP, and not every system has the option.
    with contextlib.suppress(AttributeError, OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2**17)


def _refusing(refusal: Refusal, path: str = "") -> web.Response:
    body = problem_details(refusal) if is_ngsi_ld(path) else refusal.to_wire()
    response = json_response(body, refusal.status)
    if refusal.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if refusal.status == 429:
        response.headers["Retry-After"] = "1"
    if isinstance(refusal, Unavailable):
        # A load balancer may give the next connection to a replica that is better off.
        response.force_close()
    return response


def bearer_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise Unauthorized("Send a token as `Authorization: Bearer TOKEN`. See `talaia token`.")
    return token.strip()
