"""The three Compose set-ups at work on one machine, as one federation."""

import asyncio
import hashlib
import json
import signal
import socket
import ssl
import subprocess

import aiohttp
import pytest

from talaia.client import CatalogueClient, NodeClient
from talaia.wire.home import read_seed
from talaia.wire.tokens import home_admin_token
from tests.compose.engine import Engine
from tests.compose.network import OUTER_ADDRESS
from tests.support.metrics import figures_in
from tests.support.waiting import eventually

API_PORTS = {"replica-1": 7411, "replica-2": 7412, "node": 7421, "ship": 7431}
HULL = json.dumps({"component_id": "shm_01", "roll": 7, "timestamp": 1_700_000_000})


class Site:
    def __init__(self, engine):
        self.machine = engine.machine
        opened = {"ADDRESS": OUTER_ADDRESS, "PUBLISH_ON": OUTER_ADDRESS}
        self.catalogue = engine.project("catalogue", **opened)
        self.catalogue.up()
        invite = ("talaia", "catalogue", "invite")
        self.node = engine.project(
            "node", TALAIA_INVITATION=self.catalogue["replica-1"].run(*invite, "Bombers")
        )
        self.ship = engine.project(
            "ship",
            TALAIA_INVITATION=self.catalogue["replica-2"].run(*invite, "Ferry"),
            TALAIA_NODE_SHIP_NAME="Mar de Roses",
            TALAIA_NODE_SHIP_MMSI="224000001",
        )
        self.node.up()
        self.ship.up()

    def client(self, server):
        """By its published port, trusting only the certificate that it made."""
        is_replica = server.startswith("replica")
        kind = "catalogue" if is_replica else "node"
        home = getattr(self, "catalogue" if is_replica else server).volume("home")
        token = home_admin_token(read_seed(home / f"{kind}.key"))
        tls = ssl.create_default_context(cafile=home / f"{kind}.api.pem")
        url = f"https://127.0.0.1:{API_PORTS[server]}"
        return (CatalogueClient if is_replica else NodeClient)(url, token, tls), tls

    async def ask(self, server, method, *arguments, **options):
        async with self.client(server)[0] as client:
            return await getattr(client, method)(*arguments, **options)

    async def figures(self, server):
        client, tls = self.client(server)
        token = await self.ask(server, "token", "admin", metrics_only=True)
        headers = {"Authorization": f"Bearer {token.token}"}
        async with (
            aiohttp.ClientSession(headers=headers, raise_for_status=True) as session,
            session.get(f"{client.url}/metrics", ssl=tls) as reply,
        ):
            return figures_in(await reply.text())

    async def until(self, server, figure, value):
        async def read():
            return (await self.figures(server)).get(figure)

        await eventually(read, value, every_s=0.5)

    async def hand_over(self, name):
        """From the node to a folder aboard, which takes the catalogue and its relay."""
        await self.ask("ship", "subscribe", name, f"/srv/files/{name}")
        await self.ask("node", "publish", name.encode(), name, to=["Ferry"])
        folder = self.ship.volume("files") / name
        await eventually(lambda: [p.read_text() for p in folder.glob("[!.]*")], [name])

    def send_by_mqtt(self, *login):
        command = ["mosquitto_pub", "-h", "127.0.0.1", "-q", "1", "-t", "shm", "-m", HULL, *login]
        return subprocess.run(command, capture_output=True).returncode == 0

    def password(self, account):
        return (self.ship.volume("passwords") / account).read_text().strip()


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Engine(tmp_path_factory.mktemp("compose")) as engine:
        yield Site(engine)


@pytest.fixture
def site(started):
    with started.machine.inside():
        yield started


def lasting_files(project):
    """What a start must leave alone: keys, certificates, settings and passwords."""
    kept = [*project.volume("passwords").glob("*")]
    kept += [p for p in project.volume("home").iterdir() if p.suffix in (".key", ".pem", ".toml")]
    return {p.name: (hashlib.sha256(p.read_bytes()).digest(), p.stat().st_mtime_ns) for p in kept}


async def test_a_product_goes_from_the_node_to_the_ship(site):
    await site.hand_over("Forecast")

    figures = await site.figures("replica-2")
    assert (figures["replicas"], figures["units_connected"]) == (2, 2)


def test_only_what_was_told_to_listens_beyond_loopback(site):
    def answers(address, port):
        with socket.socket() as probe:
            return probe.connect_ex((address, port)) == 0

    ports = {7410, 7420, 1883, 5432, *API_PORTS.values()}
    assert {port for port in ports if answers(OUTER_ADDRESS, port)} == {7410}
    assert {port for port in ports if answers("127.0.0.1", port)} == ports - {7410, 5432}


def test_the_servers_are_neither_root_nor_the_superuser_of_the_database(site):
    for container in (site.node["node"], site.ship["node"], site.catalogue["replica-1"]):
        assert "Uid:\t10001" in container.run("cat", "/proc/1/status")
    query = "SELECT rolname FROM pg_authid WHERE rolpassword IS NOT NULL AND NOT rolsuper"
    assert site.catalogue["postgres"].run("psql", "-Upostgres", "-Atc", query) == "talaia"


async def test_the_broker_wants_a_password_and_the_node_takes_its_messages(site):
    await site.until("ship", "link_connected MQTT", 1)

    assert not site.send_by_mqtt()
    assert not site.send_by_mqtt("-u", "devices", "-P", "wrong")
    assert site.send_by_mqtt("-u", "devices", "-P", site.password("devices"))
    await site.until("ship", "ship_messages shm", 1)


async def test_the_balancer_rides_out_a_killed_replica_and_takes_it_back(site):
    await site.until("replica-1", "units_connected", 2)
    busy = "replica-1" if (await site.figures("replica-1"))["units_here"] else "replica-2"
    other = "replica-2" if busy == "replica-1" else "replica-1"

    site.catalogue.stop(busy, signal.SIGKILL)
    await site.hand_over("Warning")
    await site.until(other, "replicas", 1)

    site.catalogue.stop(other, signal.SIGKILL)
    await eventually(site.catalogue["balancer"].is_healthy, False, every_s=0.5)
    # They come back at other addresses, which the balancer has to find.
    await asyncio.to_thread(site.catalogue.up)
    await site.hand_over("Update")


async def test_a_second_start_changes_nothing_and_loses_nothing(site):
    projects = (site.catalogue, site.node, site.ship)
    await site.hand_over("Plan")
    await site.until("ship", "link_connected MQTT", 1)
    before = list(map(lasting_files, projects))
    kept = (await site.figures("ship"))["ship_messages shm"]

    assert site.ship.stop("node") == 0
    later = HULL.replace('"roll": 7', '"roll": 8')
    site.ship["mosquitto"].run(
        *("mosquitto_pub", "-q", "1", "-t", "shm", "-m", later),
        *("-u", "devices", "-P", site.password("devices")),
    )
    for project in reversed(projects):
        statuses = project.down()
        # Some versions of HAProxy report the signal that ended them.
        assert set(statuses.values()) <= {0, 143}, statuses
    for project in projects:
        project.up()

    assert list(map(lasting_files, projects)) == before
    await site.until("replica-1", "units_connected", 2)
    assert len((await site.ask("ship", "query", "Plan")).products) == 1
    await site.until("ship", "ship_messages shm", kept + 1)


def test_the_logs_are_json_lines_without_faults_or_secrets(site):
    secrets = [path.read_text().strip() for path in site.ship.volume("passwords").iterdir()]
    secrets.append((site.catalogue.volume("passwords") / "database").read_text().strip())
    secrets += [project.variables["TALAIA_INVITATION"] for project in (site.node, site.ship)]

    for project in (site.catalogue, site.node, site.ship):
        for name in project.containers:
            log = project.log(name)
            assert [secret for secret in secrets if secret in log] == []
            if name.startswith(("replica", "node")):
                levels = {json.loads(line)["level"] for line in log.splitlines()}
                assert "info" in levels and "error" not in levels, log
