import contextlib
import zlib

import pytest
from lxml import etree

from talaia.client import NodeClient
from talaia.node.sitreps.operations import Operations
from tests.formats.edxl.test_distribution_writing import schema  # noqa: F401
from tests.node.areas.land import TOWNS
from tests.support.shared import SHARED_DATA


@pytest.fixture(autouse=True)
def every_dispatched_envelope_is_valid(request, monkeypatch):
    """Without the schemas the tests still run, and only those that ask for `schema` are skipped."""
    envelopes, send = [], Operations._send

    def recording(self, tx, row, envelope, copies):
        envelopes.extend([envelope, *(zlib.decompress(copy.envelope) for copy in copies)])
        return send(self, tx, row, envelope, copies)

    monkeypatch.setattr(Operations, "_send", recording)
    oasis = request.getfixturevalue("schema") if (SHARED_DATA / "schemas").exists() else None
    yield
    for envelope in envelopes if oasis else ():
        oasis.assertValid(etree.fromstring(envelope, etree.XMLParser(huge_tree=True)))


@pytest.fixture
async def user():
    """Make an account at a node, and a client that acts as it."""
    async with contextlib.AsyncExitStack() as stack:

        async def user(node, name, *duties, role="responder"):
            await node.api.set_account(name, role, duties)
            token = (await node.api.token(name)).token
            return await stack.enter_async_context(NodeClient(node.api.url, token))

        yield user


@pytest.fixture
async def towns(owner, tmp_path):
    (tmp_path / "town.geojson").write_bytes(TOWNS)
    await owner.api.import_areas(tmp_path / "town.geojson")
