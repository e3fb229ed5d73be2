import asyncio
import io
import json

from pypdf import PdfReader

from talaia.node.sitreps import printing
from talaia.wire.api.sitreps import Target
from tests.formats.edxl.samples import FIRE
from tests.node.areas.land import PROVINCES
from tests.node.sitreps.support import SITREP, held, send
from tests.support.checks import refused


def text_of(pdf):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)


async def test_a_workgroup_is_printed_over_the_imported_towns_in_the_readers_language(owner, towns):
    group = (await owner.api.create_workgroup("Forest fire")).id
    await owner.api.edit_scenario(group, {"Summary": "Running south"}, features=FIRE.features)
    await owner.api.translate_field(group, "Summary", "el", "Κινείται νότια")

    english, greek = [text_of(await owner.api.workgroup_pdf(group, tag)) for tag in (None, "el")]
    assert "Running south" in english and "la Jonquera" in english and "Escala" not in english
    assert "Κινείται νότια" in greek and "Χάρτης" in greek
    assert await held(owner.api) == []
    await refused(owner.api.workgroup_pdf("ABCD1"), "not_found")


async def test_a_report_names_its_target_areas(owner, towns):
    target = Target(areas=["02001"], circle="42.42,2.87 5", circle_name="Zona de confinament")
    text = text_of(await owner.api.sitrep_pdf((await send(owner, target=target)).id))
    assert "Zona de confinament" in text and "Sant Pau" in text and "urn:talaia" not in text


async def test_a_scenario_without_shapes_gets_the_map_of_the_area_that_it_names(
    owner, towns, tmp_path
):
    (tmp_path / "province.json").write_bytes(PROVINCES)
    await owner.api.import_areas(tmp_path / "province.json")

    async def printed(area):
        return text_of(await owner.api.pdf_of(json.dumps({"Area": area}).encode()))

    assert "42.5000° N, 2.5000° E" in await printed("Girona")
    assert "° N" not in await printed("Sant Pau")


async def test_printing_refuses_bad_files_and_a_long_queue_and_carries_on(owner, monkeypatch):
    await refused(owner.api.pdf_of(b"<alert/>"), "bad_request")
    monkeypatch.setattr(printing, "MAX_WAITING", 1)
    [sitreps] = [part for part in owner.parts.capabilities if hasattr(part, "printing")]

    first = asyncio.ensure_future(sitreps.printing.of_document(SITREP))
    await asyncio.sleep(0)
    await refused(sitreps.printing.of_document(SITREP), "too_many")
    assert await first == await owner.api.pdf_of(SITREP)
