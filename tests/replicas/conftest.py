import pytest

from tests.wire.callers import Member


@pytest.fixture
def database_kind():
    return "postgresql"


@pytest.fixture
async def replicas(federation):
    return [federation.catalogue, await federation.add_replica(), await federation.add_replica()]


@pytest.fixture
async def owner(federation):
    return await Member.join(federation, "Owner", country="ES")


@pytest.fixture
async def reader(federation):
    return await Member.join(federation, "Reader", country="FR")
