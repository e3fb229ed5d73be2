"""A federation of real servers on loopback, for tests and benchmarks.

Servers run as processes, or in the test's own event loop where starting fast matters more than
being killable. Either way they use real sockets, TLS and databases: SQLite, or PostgreSQL if
the environment has TALAIA_TEST_DATABASE=postgresql.
"""

import asyncio
import contextlib
import functools
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from msgspec.structs import replace

from talaia.acl.cards import UnitCard
from talaia.acl.keys import Key, peek
from talaia.catalogue.server import running_catalogue
from talaia.catalogue.settings import CatalogueSettings, create_catalogue
from talaia.client import CatalogueClient, NodeClient
from talaia.console.site import pages
from talaia.node.joining import join
from talaia.node.server import running_node
from talaia.node.settings import NodeSettings
from talaia.wire.database import open_database
from talaia.wire.dialling import dial_addresses
from talaia.wire.home import Home, write_private
from talaia.wire.link import Link
from talaia.wire.protocol.membership import SignIn
from talaia.wire.settings import read_settings, read_table, write_settings
from talaia.wire.tokens import home_admin_token
from tests.support.ports import claim_port, release_ports
from tests.support.postgres import Cluster, shared_cluster
from tests.support.proxy import Proxy
from tests.support.waiting import eventually

_SERVE = Path(__file__).with_name("serve.py")
DATABASES = ("sqlite", "postgresql")


def default_database():
    chosen = os.environ.get("TALAIA_TEST_DATABASE", "sqlite")
    assert chosen in DATABASES, f"TALAIA_TEST_DATABASE must be one of {DATABASES}"
    return chosen


@functools.cache
def _empty_database(kind):
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder), kind)
        with open_database(home):
            pass
        return home.file("db").read_bytes()


class Server:
    """`api` is a client as its admin. `proxy`, if it has one, lies in front of its listener."""

    def __init__(self, federation, folder, kind, proxy_options):
        self.federation = federation
        self.home = Home(folder, kind)
        self.log = folder.with_suffix(".log")
        self.port, self.api_port = claim_port(), claim_port()
        self.proxy = None if proxy_options is None else federation.proxy(self.port, **proxy_options)
        self.url = self.proxy.url if self.proxy else f"https://127.0.0.1:{self.port}"
        # For a replica that runs from another's home: its own `listen` and `api`.
        self.addresses = ()
        self.process = self.parts = self.core = self.api = self._running = None

    @property
    def key(self):
        return Key(self.home.read_seed())

    @property
    def is_running(self):
        return self._running is not None

    @property
    def database_url(self):
        return read_table(self.home)["database"]

    def sql(self, *statements):
        """Run statements in its database behind its back, and give the rows of the last."""
        with (
            open_database(self.home, self.database_url) as database,
            database.for_writing.begin() as connection,
        ):
            results = [connection.exec_driver_sql(statement) for statement in statements]
            return [tuple(row) for row in results[-1]] if results[-1].returns_rows else None

    def configure(self, **changes):
        """Takes effect at the next start."""
        kind = NodeSettings if self.home.kind == "node" else CatalogueSettings
        write_settings(self.home, replace(read_settings(self.home, kind), **changes))

    async def start(self, *, clock_ahead_s=0, wrapper=()):
        """`wrapper` is a command to run the process under."""
        self._running = contextlib.AsyncExitStack()
        if self.federation.processes:
            await self._spawn(clock_ahead_s, wrapper)
        else:
            running = running_node if self.home.kind == "node" else running_catalogue
            server = running(self.home, *self.addresses, pages=pages)
            self.parts = await self._running.enter_async_context(server)
            self.core = self.parts and self.parts.core
        client = NodeClient if self.home.kind == "node" else CatalogueClient
        url = f"http://127.0.0.1:{self.api_port}"
        token = home_admin_token(self.home.read_seed(), lifetime_s=clock_ahead_s + 86_400)
        self.api = await self._running.enter_async_context(client(url, token))

    async def stop(self, how=signal.SIGTERM):
        running, self._running = self._running, None
        if running is not None:
            if self.process is not None:
                self.process.send_signal(how)
                status = await asyncio.to_thread(self.process.wait, 60)
                assert status == (0 if how == signal.SIGTERM else -how), self.log.read_text()
            await running.aclose()

    async def kill(self):
        assert self.process is not None, "Only a process can be killed."
        await self.stop(signal.SIGKILL)

    async def restart(self, **options):
        await self.stop()
        await self.start(**options)

    async def _spawn(self, clock_ahead_s, wrapper):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [
                    *wrapper,
                    sys.executable,
                    "-P",
                    _SERVE,
                    self.home.kind,
                    self.home.folder,
                    *self.addresses,
                ],
                env=os.environ | {"CLOCK_AHEAD_S": str(clock_ahead_s)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

        def is_serving():
            assert self.process.poll() is None, self.log.read_text()
            # Seen through the process's own root, in case it has mounted another disk there.
            root = Path(f"/proc/{self.process.pid}/root" if wrapper else "/")
            home = Home(root / self.home.folder.relative_to("/"), self.home.kind)
            return any(running.pid == self.process.pid for running in home.all_running())

        await eventually(is_serving, every_s=0.02)


class Node(Server):
    """`uplink_proxy`, if it has one, lies between it and the catalogue."""

    unit = uplink_proxy = None

    async def connected(self, is_connected=True):
        async def state():
            return (await self.api.status()).connected

        await eventually(state, is_connected)

    async def waiting(self):
        return (await self.api.status()).waiting

    async def settled(self):
        """Wait until the node has nothing left to send or fetch."""
        await eventually(self.waiting, [])

    async def found(self, pattern="/"):
        return [product.id for product in (await self.api.query(pattern)).products]

    async def held(self):
        """The state of each product of other units that the node has fetched."""
        return {copy.id: copy.state for copy in await self.api.received()}

    async def distribution(self, product):
        return {entry.unit: entry.state for entry in await self.api.distribution(product)}

    async def heard(self):
        return [line.text for line in await self.api.chat() if line.state == "received"]

    def stored_files(self):
        return sorted(path.name for path in self.home.store_folder.glob("??/*"))

    def link_to(self, server):
        """A link on which a test speaks the protocol itself, with this node's key."""
        return self.federation.link(server, Credentials(self.key, self.card))


class Credentials:
    def __init__(self, key, card):
        self.key, self.card = key, card

    def sign_in(self, proof):
        return SignIn(self.card, self.key.sign(proof))


class Federation:
    """`database` is one of DATABASES, or a `Cluster` for the catalogue with nodes on SQLite."""

    def __init__(self, folder, *, processes, database=None):
        self.database = database or default_database()
        self.folder = Path(folder)
        self.processes = processes
        self.nodes, self.replicas = [], []
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        self._stack.callback(release_ports)
        self._databases = self._stack.enter_context(contextlib.ExitStack())
        self.catalogue = self._own(Server(self, self.folder / "catalogue", "catalogue", None))
        addresses = (f"127.0.0.1:{port}" for port in (self.catalogue.port, self.catalogue.api_port))
        self._spare_the_migrations(self.catalogue.home)
        create_catalogue(self.catalogue.home, *addresses, database=self.new_database("catalogue"))
        await self.catalogue.start()
        return self

    async def __aexit__(self, *_):
        await self._stack.aclose()
        for server in (self.catalogue, *self.replicas, *self.nodes):
            log = server.log.read_text() if server.log.exists() else ""
            assert "Traceback" not in log, log[max(0, log.find("Traceback") - 300) :][:6000]

    async def add(
        self, unit, *, listen=True, proxy=None, uplink_proxy=None, settings=None, **attributes
    ):
        """Invite, join and start a node. `proxy` and `uplink_proxy` are options of `Proxy`."""
        node = self.new_node(proxy)
        invited = await self.catalogue.api.invite(unit, {k: [v] for k, v in attributes.items()})
        self._spare_the_migrations(node.home)
        await self.join(node, invited.invitation, listen=listen)
        node.configure(**(settings or {}))
        if uplink_proxy is not None:
            node.uplink_proxy = self.proxy(self.catalogue.port, **uplink_proxy)
            node.configure(catalogue=[node.uplink_proxy.url])
        await node.start()
        await node.connected()
        await self.introduced()
        return node

    async def add_replica(self, *, start=True):
        """Another server of the catalogue, from the same home."""
        folder = self.folder / f"replica-{len(self.replicas)}"
        replica = self._own(Server(self, folder, "catalogue", None))
        replica.home = self.catalogue.home
        replica.addresses = [f"127.0.0.1:{port}" for port in (replica.port, replica.api_port)]
        self.replicas.append(replica)
        if start:
            await replica.start()
        return replica

    def _spare_the_migrations(self, home):
        if self.database == "sqlite":
            home.create()
            write_private(home.file("db"), _empty_database(home.kind))

    def new_database(self, kind):
        """The `database` setting for a new server of this kind. For None, one with no tables."""
        if isinstance(self.database, Cluster):
            return self.database.new_database() if kind != "node" else ""
        if self.database == "sqlite":
            return ""
        url = shared_cluster().new_database(kind)
        self._databases.callback(shared_cluster().drop_database, url)
        return url

    def new_node(self, proxy=None):
        node = self._own(Node(self, self.folder / f"node-{len(self.nodes)}", "node", proxy))
        self.nodes.append(node)
        return node

    async def join(self, node, invitation, *, listen=True):
        card, _ = await join(
            node.home,
            invitation,
            listen=f"127.0.0.1:{node.port}" if listen else "none",
            api=f"127.0.0.1:{node.api_port}",
            advertise=[node.url] if listen else [],
            **({} if node.home.exists() else {"database": self.new_database("node")}),
        )
        # Signatures are deterministic, so this is the very text that the catalogue issued.
        node.unit, node.card = card.unit, self.catalogue.key.sign(card)
        assert peek(node.card, UnitCard) == card

    async def introduced(self):
        """Wait until every connected node's directory is the catalogue's."""

        async def directory(server):
            return [(u.unit, u.serial, u.suspended, u.addresses) for u in await server.api.units()]

        async def is_current(node):
            cut_off = not (await node.api.status()).connected
            return cut_off or await directory(node) == await directory(self.catalogue)

        for node in self.nodes:
            if node.is_running:
                await eventually(functools.partial(is_current, node), every_s=0.02)

    def proxy(self, target_port, **options):
        return self._stack.enter_context(Proxy(target_port, **options))

    def link(self, server, credentials=None):
        key = server.key.public
        dial = functools.partial(dial_addresses, [f"https://127.0.0.1:{server.port}"], key)
        link = Link("The server", key, dial, credentials)
        self._stack.push_async_callback(link.aclose)
        return link

    def _own(self, server):
        self._stack.push_async_callback(server.stop)
        return server
