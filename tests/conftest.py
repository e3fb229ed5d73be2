import logging

import pytest

from tests.support.federation import Federation


@pytest.fixture
async def federation(tmp_path, caplog):
    """Servers in the test's own event loop. A fault that one of them logs fails the test."""
    caplog.set_level(logging.DEBUG, "talaia")
    async with Federation(tmp_path, processes=False) as running:
        yield running
    records = (*caplog.get_records("call"), *caplog.records)
    assert [record.getMessage() for record in records if record.levelno >= logging.ERROR] == []


@pytest.fixture
async def processes(tmp_path):
    """Servers as processes of their own."""
    async with Federation(tmp_path, processes=True) as running:
        yield running
