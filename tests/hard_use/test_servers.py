"""No request gets a 5xx, a traceback in the log, or a reply that the description does not allow."""

import asyncio
import subprocess
import sys

import msgspec
import pytest
from aiohttp import web
from hypothesis.internal.conjecture import providers

from talaia.node.ship.settings import ShipSettings
from talaia.wire.listener import Listener
from talaia.wire.openapi import describe
from tests.hard_use.confinement import REACHING_MODULES, Fence, Surroundings, reaching_modules
from tests.hard_use.driving import Driver
from tests.hard_use.effort import IS_LONG, patient
from tests.hard_use.ngsi_description import describe_ngsi_ld
from tests.hard_use.world_of_catalogue import TRANSLATION, Administration, Units
from tests.hard_use.world_of_node import Shore
from tests.hard_use.world_of_ship import Ship
from tests.node.ship.command.support import MMSI
from tests.wire.callers import Caller, Member

# The servers' threads use `random` while Hypothesis is drawing.
pytestmark = [patient, pytest.mark.filterwarnings("ignore:Do not use the `random` module")]


@pytest.fixture(autouse=True)
def reproducible(monkeypatch):
    """Hypothesis would mix in constants from whichever modules earlier tests have imported."""
    monkeypatch.setattr(providers, "_get_local_constants", providers.Constants)


@pytest.fixture
def listeners(monkeypatch):
    made, begin = [], Listener.__init__

    def noted(listener, *arguments, **options):
        begin(listener, *arguments, **options)
        made.append(listener)

    monkeypatch.setattr(Listener, "__init__", noted)
    return made


@pytest.fixture
async def surroundings(tmp_path):
    assert reaching_modules() == REACHING_MODULES.keys(), "List them in confinement.py."
    mocks = Surroundings(tmp_path / "surroundings")

    async def answer(request):
        return web.json_response([{"lon": 2.8, "lat": 42.4}])

    mocks.web.answer = answer
    async with mocks.web, mocks.mail:
        yield mocks


@pytest.fixture
def drive(listeners, federation, surroundings, monkeypatch, caplog):
    async def run(world, description, *, never_taken=(), chosen=lambda path: True):
        """`never_taken` are the operations that no request of this test can succeed in."""
        servers = (federation.catalogue, *federation.nodes)
        ports = [port for server in servers for port in (server.port, server.api_port)]
        commands = [[sys.executable, "-I", "-S", "-c"], [sys.executable, "-P", "-m"]]
        driver = Driver(world.caller, description, world, caplog)
        with monkeypatch.context() as patch:
            fence = Fence(patch, [*ports, surroundings.web.port, surroundings.mail.port], commands)
            await driver.drive(chosen)
        sent = sum(seen.total() for seen in driver.statuses.values())
        print(f"{sent} requests to {len(driver.statuses)} operations")
        assert fence.breaches == []
        untried = (
            f"{label} needs a good example: {said}"
            for label, said in driver.never_taken().items()
            if label not in never_taken
        )
        if problems := [*driver.faults.values(), *untried]:
            pytest.fail("\n".join(problems), pytrace=False)

    return run


async def described(caller):
    return await caller.ok("GET", "/api/v1/openapi.json")


async def own_world(kind, federation, surroundings, **settings):
    node, other = await federation.add("Own", settings=settings), await federation.add("Other")
    world = kind(Caller.of_api(node), surroundings, node, other)
    await world.prepare()
    return world


# They need a message that was refused, a conflict, a case from another rescue centre, or work
# that has not yet ended.
OUT_OF_REACH = [
    "DELETE /api/v1/products/{id}/transfer",
    "DELETE /api/v1/runs/{id}",
    "DELETE /api/v1/outbox/{id}",
    "POST /api/v1/outbox/{id}/retry",
    "POST /api/v1/workgroups/{id}/settle",
    "GET /api/v1/triage/shared/{id}",
]


async def test_a_node(drive, federation, surroundings):
    world = await own_world(Shore, federation, surroundings)
    await drive(world, await described(world.caller), never_taken=OUT_OF_REACH)


@pytest.fixture
async def ship(listeners, federation, surroundings):
    return await own_world(Ship, federation, surroundings, ship=ShipSettings(name="F", mmsi=MMSI))


async def test_a_ship(drive, ship):
    ashore = (await described(Caller.of_api(ship.other)))["paths"]
    await drive(
        ship,
        await described(ship.caller),
        never_taken=OUT_OF_REACH,
        chosen=lambda path: IS_LONG or path not in ashore,
    )


async def test_a_ships_context_broker(drive, ship, listeners):
    description = describe_ngsi_ld([route for each in listeners for route in each.routes])
    await drive(ship, description, never_taken=["DELETE /ngsi-ld/v1/entities"])


async def test_the_catalogues_own_api(drive, federation, surroundings):
    member = await Member.join(federation, "Ferry")
    await member.ok("PUT", "/catalogue/translations", TRANSLATION)
    await Member.join(federation, "Other")
    world = Administration(Caller.of_api(federation.catalogue), surroundings)
    await drive(world, await described(world.caller))


async def test_the_catalogues_routes_for_units(drive, federation, surroundings, listeners):
    member = await Member.join(federation, "Ferry")
    await Member.join(federation, "Other")
    world = Units(member, surroundings, federation.catalogue)
    # Calls are WebSockets, and a roll is signed by a node.
    apart = ["GET /catalogue/calls", "GET /catalogue/calls/{call}", "PUT /catalogue/wg/roll"]
    await drive(world, describe("For units", listeners[0].routes), never_taken=apart)


async def test_every_integer_of_a_request_has_bounds(ship, listeners):
    """One without them would sooner or later be too large for a database."""
    routes = [route for each in listeners for route in each.routes]
    bodies = (
        r.parameters[name] for r in routes for name in ("body", "query") if name in r.parameters
    )
    _, schemas = msgspec.json.schema_components(list(bodies))

    def is_open(schema):
        # Beside a text, a number is only a value and never a key.
        options = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
        if inner := schema.get("items") or (len(options) == 1 and options[0]):
            return is_open(inner)
        ends = sum(key.lower().endswith(("minimum", "maximum")) for key in schema)
        return schema.get("type") == "integer" and ends < 2

    fields = (
        (name, *field) for name in schemas for field in schemas[name].get("properties", {}).items()
    )
    assert [(name, key) for name, key, schema in fields if is_open(schema)] == []


async def test_a_field_that_is_not_listed_stops_the_run(federation, surroundings, caplog):
    caller = Caller.of_api(federation.catalogue)
    description = await described(caller)
    description["components"]["schemas"]["Term"]["properties"]["mirror"] = {"type": "string"}
    assert surroundings.unlisted(description) == ["mirror"]
    with pytest.raises(AssertionError, match="confinement"):
        Driver(caller, description, Administration(caller, surroundings), caplog)


async def test_a_reply_that_does_not_fit_is_noticed(federation, surroundings, caplog):
    caller = Caller.of_api(federation.catalogue)
    description = await described(caller)
    description["components"]["schemas"]["Term"]["required"].append("colour")
    await caller.ok("POST", "/api/v1/terms", [{"name": "Tramuntana"}])
    driver = Driver(caller, description, Administration(caller, surroundings), caplog)
    await driver.drive(lambda path: path.endswith("/terms"))
    assert any("colour" in fault for fault in driver.faults.values())


async def test_the_fence_holds(surroundings, monkeypatch):
    fence = Fence(monkeypatch, [surroundings.web.port])
    _, writer = await asyncio.open_connection("127.0.0.1", surroundings.web.port)
    writer.close()
    with pytest.raises(PermissionError):
        await asyncio.open_connection("127.0.0.1", surroundings.mail.port)
    with pytest.raises(PermissionError):
        subprocess.run([sys.executable, "-V"], check=False)
    assert len(fence.breaches) == 2
