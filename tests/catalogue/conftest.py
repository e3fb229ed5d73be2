import pytest

from tests.support.federation import DATABASES
from tests.wire.callers import Member


@pytest.fixture(params=DATABASES)
def database_kind(request):
    return request.param


@pytest.fixture
async def owner(federation):
    return await Member.join(federation, "Bomberos de Catalunya", country="ES", discipline="fire")


@pytest.fixture
async def french(federation):
    return await Member.join(federation, "SDIS 66", country="FR", discipline="fire")


@pytest.fixture
async def police(federation):
    return await Member.join(federation, "Gendarmerie", country="FR", discipline="police")
