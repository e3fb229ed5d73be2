import pytest

from talaia.node.ship.bus import echoes, kafka_reading, link, outflow
from tests.node.alerts.servers import Broker
from tests.node.ship.bus.support import Tansu, add_ferry


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(link, "LONGEST_RETRY_S", 0.1)
    monkeypatch.setattr(outflow, "RETRY_S", 0.2)
    # This one is longer, so that a slow machine does not part twins.
    monkeypatch.setattr(echoes, "TWIN_WAIT_S", 120)
    monkeypatch.setattr(kafka_reading, "LOOK_EVERY_S", 0.2)


@pytest.fixture
async def ferry(federation):
    return await add_ferry(federation)


@pytest.fixture
async def mosquitto(tmp_path):
    broker = Broker(tmp_path)
    async with broker.running():
        yield broker


@pytest.fixture
async def tansu():
    broker = Tansu()
    async with broker.running():
        yield broker
