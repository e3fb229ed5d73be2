import pytest


@pytest.fixture
async def owner(federation):
    return await federation.add("Owner", country="ES", discipline="fire")


@pytest.fixture
async def reader(federation):
    return await federation.add("Reader", country="FR", discipline="fire")


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "incoming"
