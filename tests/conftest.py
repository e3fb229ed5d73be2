import contextlib
import gc
import logging

import pytest

from tests.support.federation import Federation, default_database
from tests.support.postgres import shared_cluster, sharing_a_cluster


def pytest_configure(config):
    stack = contextlib.ExitStack()
    stack.enter_context(sharing_a_cluster())
    config.add_cleanup(stack.close)


def pytest_collection_finish():
    """Or every collection would go through all that the whole suite has imported."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def database_kind():
    """What the servers of `federation` and `processes` run on. A folder or module may say."""
    return default_database()


@pytest.fixture
def postgres():
    return shared_cluster()


@pytest.fixture
async def federation(tmp_path, caplog, database_kind):
    """Servers in the test's own event loop. A fault that one of them logs fails the test."""
    caplog.set_level(logging.DEBUG, "talaia")
    async with Federation(tmp_path, processes=False, database=database_kind) as running:
        yield running
    records = (*caplog.get_records("call"), *caplog.records)
    assert [record.getMessage() for record in records if record.levelno >= logging.ERROR] == []


@pytest.fixture
async def processes(tmp_path, database_kind):
    """Servers as processes of their own."""
    async with Federation(tmp_path, processes=True, database=database_kind) as running:
        yield running
