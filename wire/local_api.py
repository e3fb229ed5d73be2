"""The listener for an organisation's own people and tools, as both servers have it."""

import contextlib
import os
import socket
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

import sqlalchemy as sa
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from talaia.wire import tables, tls
from talaia.wire.accounts import AccountRoutes, Accounts
from talaia.wire.addresses import Endpoint
from talaia.wire.database import Database
from talaia.wire.errors import Unavailable
from talaia.wire.home import Home, Running, write_private
from talaia.wire.listener import HealthRoutes, Listener, Metrics
from talaia.wire.openapi import describe
from talaia.wire.routes import json_response, route
from talaia.wire.settings import ServerSettings


def health_routes(database: Database) -> HealthRoutes:
    async def check_ready() -> None:
        try:
            await database.read(lambda tx: tx.count(tables.state))
        except sa.exc.DBAPIError as error:
            raise Unavailable("The database cannot be read. Run `talaia doctor`.") from error

    return HealthRoutes(check_ready)


class LocalApi:
    def __init__(
        self, home: Home, settings: ServerSettings, database: Database, metrics: Metrics
    ) -> None:
        self._home = home
        self._settings = settings
        self._database = database
        self._metrics = metrics
        self.accounts = Accounts(database, home.read_seed())
        self._endpoint = Endpoint.parse(settings.api)
        self._secure = bool(settings.api_certificate) or not self._endpoint.is_loopback
        self.url = self._endpoint.from_this_machine().url("https" if self._secure else "http")

    @contextlib.asynccontextmanager
    async def serving(self, owners: Sequence[object]) -> AsyncIterator[None]:
        accounts = self.accounts
        await accounts.load()
        common = [self, AccountRoutes(accounts), health_routes(self._database)]
        self._listener = Listener(
            accounts, [*common, *owners], self._metrics, self._settings.requests_per_second
        )
        context, running = None, Running(self.url, os.getpid())
        if self._secure:
            pem = self._certificate_file()
            context = tls.load_server_context(pem)
            running.certificate_sha256 = tls.certificate_sha256(pem)
        async with self._listener.serving(self._endpoint, context):
            with self._home.announce(running):
                yield

    @route("GET", "/api/v1/openapi.json", "open")
    async def openapi(self) -> web.Response:
        """This description."""
        return json_response(describe(f"Talaia {self._home.kind}", self._listener.routes))

    @route("GET", "/metrics", "viewer")
    async def metrics(self) -> web.Response:
        """Counters in Prometheus's text format."""
        body = generate_latest(self._metrics.registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    def _certificate_file(self) -> Path:
        if self._settings.api_certificate:
            return self._home.folder / self._settings.api_certificate
        path = self._home.file("api.pem")
        if not path.exists():
            hosts = [*self._endpoint.bound_addresses(), socket.gethostname()]
            write_private(path, tls.self_signed_pem(filter(str.isascii, hosts)))
        return path
