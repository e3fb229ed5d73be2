import asyncio
import io
import json
import ssl

import aiohttp
import msgspec
import pytest
from pypdf import PdfReader

from talaia.catalogue.mapping import MAX_WAITING_PER_UNIT
from talaia.formats.edxl import write_sitrep
from talaia.wire.limits import MAX_BODY_BYTES
from tests.formats.edxl.samples import CASUALTIES, FIRE, enveloped, report_of

SITREP = write_sitrep(report_of(FIRE))


@pytest.fixture
async def to_pdf(federation):
    node = await federation.add("Bombers")
    status, own = await node.api.status(), (await node.api.catalogue_token()).token
    connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=status.certificate))
    async with aiohttp.ClientSession(status.catalogue, connector=connector) as session:

        async def to_pdf(body, token=own, **query):
            options = {"headers": {"Authorization": f"Bearer {token}"}, "params": query}
            data = io.BytesIO(body) if isinstance(body, bytes) else body
            async with session.post("/catalogue/map/topdf", data=data, **options) as response:
                content = await response.read()
            if response.content_type != "application/pdf":
                return response.status, json.loads(content)["error"]
            pages = PdfReader(io.BytesIO(content)).pages
            return response.status, " ".join(page.extract_text() for page in pages)

        yield to_pdf


async def test_each_form_of_report_is_printed_and_nothing_is_kept(federation, to_pdf, caplog):
    for body in (SITREP, enveloped(SITREP), msgspec.json.encode(FIRE)):
        status, text = await to_pdf(body)
        assert status == 200 and "Capmany" in text and "Ελένη Παπαδοπούλου" in text
    assert "Πλημμύρα στη Μάνδρα" in (await to_pdf(CASUALTIES))[1]
    assert "Informe de situació" in (await to_pdf(SITREP, language="ca"))[1]

    files = [path for path in federation.catalogue.home.folder.rglob("*") if path.is_file()]
    assert not any(b"Capmany" in path.read_bytes() for path in files)
    assert "Capmany" not in caplog.text


async def test_what_is_not_a_report_is_refused_with_its_cause(to_pdf):
    for body, cause in [
        (b"", "empty"),
        (b"{}", "empty"),
        (b"A fire", "neither"),
        (b"<alert/>", "not a situation report"),
        (enveloped(), "holds no situation report"),
        (SITREP[:-20], "line"),
        (aiohttp.FormData({"file": io.BytesIO(SITREP)}), "as the body"),
    ]:
        status, text = await to_pdf(body)
        assert status == 400 and cause in text
    assert (await to_pdf(SITREP, token="stolen"))[0] == 401
    assert (await to_pdf(SITREP + b" " * MAX_BODY_BYTES))[0] == 413


async def test_one_unit_cannot_fill_the_queue(to_pdf):
    go_on = asyncio.Event()

    async def slowly():
        yield SITREP[:10]
        await go_on.wait()
        yield SITREP[10:]

    asked = [asyncio.create_task(to_pdf(slowly())) for _ in range(MAX_WAITING_PER_UNIT + 1)]
    await asyncio.wait(asked, timeout=60, return_when=asyncio.FIRST_COMPLETED)
    go_on.set()
    statuses = sorted(status for status, _ in await asyncio.gather(*asked))
    assert statuses == [200] * MAX_WAITING_PER_UNIT + [429]
    assert (await to_pdf(SITREP))[0] == 200
