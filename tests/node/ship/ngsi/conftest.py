import logging

import pytest
import pytest_asyncio

from tests.node.ship.ngsi.support import SETTINGS, Ngsi
from tests.support.federation import Federation


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def ferry(tmp_path_factory):
    """One ship for a module. Each test uses types of its own."""
    async with Federation(tmp_path_factory.mktemp("ngsi"), processes=False) as federation:
        yield await federation.add("Elyros", settings=SETTINGS)


@pytest.fixture
def ngsi(ferry, caplog):
    yield Ngsi(ferry)
    assert [r.getMessage() for r in caplog.get_records("call") if r.levelno >= logging.ERROR] == []
