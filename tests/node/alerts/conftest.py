import pytest

from tests.node.alerts.support import assert_all_valid


@pytest.fixture
async def owner(federation):
    """Whatever it has dispatched by the end of a test must fit the OASIS schema."""
    settings = {"language": "ca", "time_zone": "Europe/Madrid"}
    node = await federation.add("Owner", country="ES", discipline="fire", settings=settings)
    yield node
    if node.is_running:
        await assert_all_valid(node)


@pytest.fixture
async def reader(federation):
    settings = {"language": "fr"}
    return await federation.add("Reader", country="FR", discipline="fire", settings=settings)
