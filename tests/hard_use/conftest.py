import pytest

from talaia.node.ship.settings import ShipSettings
from tests.hard_use.server_edges import Edges
from tests.wire.callers import Caller, Member


@pytest.fixture
async def unit(federation, monkeypatch):
    return Edges(await Member.join(federation, "Ferry"), monkeypatch)


@pytest.fixture
async def node(federation, monkeypatch):
    return Edges(Caller.of_api(await federation.add("Own")), monkeypatch)


@pytest.fixture
async def ship(federation, monkeypatch):
    ferry = await federation.add("Ferry", settings={"ship": ShipSettings(name="F", mmsi=1)})
    return Edges(Caller.of_api(ferry), monkeypatch)
