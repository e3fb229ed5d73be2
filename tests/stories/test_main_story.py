"""The main job, between real processes."""

import pytest

from talaia.client import Refusal
from tests.support.federation import DATABASES
from tests.support.shared import shared_data
from tests.support.waiting import eventually

NAME = "Spain/Catalonia/Girona/Scenario/Forest fire/Windspeed=72"
PERIMETER = b'{"type": "Polygon", "coordinates": [[[2.8,42.3],[2.9,42.3],[2.9,42.4],[2.8,42.3]]]}'


def bytes_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("database_kind", DATABASES)
async def test_a_perimeter_reaches_the_french_and_nobody_else(processes, tmp_path):
    catalans = await processes.add("Bombers de Catalunya", country="ES", discipline="fire")
    french = await processes.add("SDIS 66", country="FR", discipline="fire")
    police = await processes.add("Gendarmerie", country="FR", discipline="police")
    await french.api.subscribe("Scenario/Fire/Wind speed{50-100}/Catalonia", tmp_path / "french")
    await police.api.subscribe("/", tmp_path / "police")

    product = await catalans.api.publish(
        PERIMETER, NAME, ["country=FR/discipline=fire"], filename="perimeter.geojson"
    )

    assert (product.state, product.readers) == ("published", ["SDIS 66"])
    await eventually((tmp_path / "french/perimeter.geojson").exists)
    assert (tmp_path / "french/perimeter.geojson").read_bytes() == PERIMETER
    assert await french.found("Bbox{2,42,3,43}") == [product.id]
    assert await police.found() == []
    with pytest.raises(Refusal) as refusal:
        await police.api.fetch(product.id)
    assert refusal.value.code == "not_found"

    async def log():
        return {(entry.unit, entry.event) for entry in await catalans.api.fetch_log(product.id)}

    # The refusal is in the owner's log, so it was the owner that refused.
    expected = {("SDIS 66", "requested"), ("SDIS 66", "fetched"), ("Gendarmerie", "refused")}
    await eventually(log, expected)
    assert list((tmp_path / "police").iterdir()) == police.stored_files() == []


async def test_real_files_cross_byte_for_byte_and_never_touch_the_catalogue(processes, tmp_path):
    files = sorted(shared_data("products").iterdir())
    assert len(files) >= 8
    owner = await processes.add("Owner", uplink_proxy={})
    reader = await processes.add("Reader", uplink_proxy={})
    await reader.api.subscribe("Exchange", tmp_path / "in")

    for number, file in enumerate(files):
        product = await owner.api.publish(file, f"Exchange/Item {number}", ["Reader"])
        assert (product.bbox is not None) == (file.suffix in (".geojson", ".kml"))
        await reader.api.fetch(product.id, tmp_path / "fetched")
        assert (tmp_path / "fetched").read_bytes() == file.read_bytes()

    await eventually(
        lambda: sorted(p.name for p in (tmp_path / "in").iterdir()), [f.name for f in files]
    )
    at_catalogue, at_reader = (
        bytes_in(processes.catalogue.home.folder),
        bytes_in(reader.home.folder),
    )
    for file in files:
        content = file.read_bytes()
        assert (tmp_path / "in" / file.name).read_bytes() == content
        samples = [content[at : at + 64] for at in range(0, len(content) - 64, len(content) // 20)]
        # Runs of one byte occur in any database.
        samples = [sample for sample in samples if len(set(sample)) > 8]
        assert samples and all(sample in at_reader for sample in samples)
        assert not any(sample in at_catalogue for sample in samples)
    through_catalogue = owner.uplink_proxy.bytes_up + reader.uplink_proxy.bytes_down
    assert through_catalogue < sum(file.stat().st_size for file in files) / 10
