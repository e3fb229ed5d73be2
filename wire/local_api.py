"""The listener for an organisation's own people and tools, as both servers have it."""

import contextlib
import os
import socket
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa
from aiohttp import web

from talaia.wire import tables, tls
from talaia.wire.accounts import AccountRoutes, Accounts
from talaia.wire.addresses import Endpoint
from talaia.wire.audit import AuditLog
from talaia.wire.database import Database
from talaia.wire.errors import Unavailable
from talaia.wire.home import Home, Running, write_private
from talaia.wire.lexicon import Lexicon
from talaia.wire.listener import CatchUp, Handler, HealthRoutes, Listener
from talaia.wire.metrics import CONTENT_TYPE, Metrics
from talaia.wire.metrics_home import watch_home
from talaia.wire.openapi import describe
from talaia.wire.operations import Operations
from talaia.wire.routes import json_response, route
from talaia.wire.sessions import Sessions, SignInRoutes
from talaia.wire.settings import ServerSettings
from talaia.wire.tasks import Tasks


@dataclass(frozen=True)
class Backend:
    """All that web pages get of their server. `unit` is empty at a catalogue."""

    home: Home
    settings: ServerSettings
    unit: str
    lexicon: Lexicon
    operations: Operations
    sessions: Sessions
    tasks: Tasks


# Gives the method, path and handler of each web page.
Pages = Callable[[Backend], Iterable[tuple[str, str, Handler]]]


def health_routes(database: Database) -> HealthRoutes:
    async def check_ready() -> None:
        try:
            await database.read(lambda tx: tx.count(tables.state))
        except sa.exc.DBAPIError as error:
            raise Unavailable("The database cannot be read. Run `talaia doctor`.") from error

    return HealthRoutes(check_ready)


class LocalApi:
    def __init__(
        self,
        home: Home,
        settings: ServerSettings,
        database: Database,
        metrics: Metrics,
        pages: Pages | None = None,
    ) -> None:
        self._pages = pages
        self._home = home
        self._settings = settings
        self._database = database
        self._metrics = metrics
        self.accounts = Accounts(database, home.read_seed())
        self._endpoint = Endpoint.parse(settings.api)
        self._secure = bool(settings.api_certificate) or not self._endpoint.is_loopback
        self.url = self._endpoint.from_this_machine().url("https" if self._secure else "http")

    @contextlib.asynccontextmanager
    async def serving(
        self,
        owners: Sequence[object],
        lexicon: Lexicon,
        unit: str = "",
        catch_up: CatchUp | None = None,
    ) -> AsyncIterator[None]:
        accounts = self.accounts
        await accounts.load()
        audit = AuditLog(self._database, accounts)
        sessions = Sessions(self._database, accounts, audit)
        sign_in = SignInRoutes(sessions, self._url_for_browsers())
        common = [self, AccountRoutes(accounts), sign_in, audit, health_routes(self._database)]
        rate = self._settings.requests_per_second
        self._listener = Listener(
            accounts, [*common, *owners], self._metrics, rate, audit.witness, catch_up
        )
        tasks = Tasks()
        if self._pages is not None:
            operations = Operations(self._listener.routes, accounts, audit)
            backend = Backend(
                self._home, self._settings, unit, lexicon, operations, sessions, tasks
            )
            for page in self._pages(backend):
                self._listener.add_page(*page)
        context, running = None, Running(self.url, os.getpid())
        if self._secure:
            pem = self._certificate_file()
            context = tls.load_server_context(pem)
            running.certificate_sha256 = tls.certificate_sha256(pem)
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(tasks.close)
            watch_home(self._metrics, self._home, self._database)
            await stack.enter_async_context(self._metrics.running())
            await stack.enter_async_context(self._listener.serving(self._endpoint, context))
            stack.enter_context(
                self._home.announce(running, self._endpoint.port if catch_up else None)
            )
            yield

    @route("GET", "/api/v1/openapi.json", "open")
    async def openapi(self) -> web.Response:
        """This description."""
        return json_response(describe(f"Talaia {self._home.kind}", self._listener.routes))

    @route("GET", "/metrics", "metrics")
    async def metrics(self) -> web.Response:
        """Figures in Prometheus's text format."""
        body = await self._metrics.exposition()
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    def _url_for_browsers(self) -> str:
        if hosts := self._settings.console_hosts:
            return Endpoint(hosts[0], self._endpoint.port).url("https" if self._secure else "http")
        return self.url if self._endpoint.is_loopback else self._endpoint.urls()[0]

    def _certificate_file(self) -> Path:
        if self._settings.api_certificate:
            return self._home.folder / self._settings.api_certificate
        path = self._home.file("api.pem")
        if not path.exists():
            names = [socket.gethostname(), *self._settings.console_hosts]
            hosts = [*self._endpoint.bound_addresses(), *names]
            write_private(path, tls.self_signed_pem(filter(str.isascii, hosts)))
        return path
