import io
import itertools
import math

import aiohttp
import pytest
import shapely
from pyproj import CRS
from shapely.geometry import shape

from talaia.client import NodeClient
from talaia.node.areas import capability
from talaia.node.areas.capability import Areas
from talaia.wire.limits import MAX_BODY_BYTES
from tests.formats.areas.files import (
    geojson,
    kml,
    layer,
    placemark,
    record,
    shapefile_parts,
    square,
    zipped,
)
from tests.node.areas.land import COUNTIES, PROVINCES, TOWNS, level
from tests.support.checks import refused


def refs(areas):
    return [area.ref for area in areas]


def wheel(positions):
    turns = (2 * math.pi * step / positions for step in range(positions))
    ring = [[2 + math.cos(turn), 42 + math.sin(turn)] for turn in turns]
    return [*ring, ring[0]]


async def test_each_area_knows_its_higher_areas_in_any_order_of_import(owner, bring):
    levels = {"town": TOWNS, "county": COUNTIES, "province": PROVINCES}
    for order in itertools.permutations(levels):
        for name in order:
            await bring(f"{name}.geojson", levels[name])
        assert {area.ref: refs(area.within) for area in await owner.api.areas()} == {
            "province:01": [],
            "province:02": [],
            "county:01": ["province:01"],
            "town:01001": ["county:01", "province:01"],
            "town:01002": ["province:01"],
            "town:01003": ["county:01", "province:01"],
            "town:01004": ["province:01"],
            "town:02001": ["province:02"],
        }
        for name in order:
            await owner.api.remove_areas(name)


async def test_importing_again_replaces_only_that_level_of_that_country(land, bring):
    await bring("fr.geojson", level(("01", "Ain", 5, 46, 1)), "Province", country="FR")
    again = await bring("new.geojson", level(("02", "Ponent", 1, 42, 1)), "PROVINCE")

    assert again.replaced == 2 and "removed: 1" in again.warnings[0]
    assert [area.name for area in await land.areas(level="province")] == ["Ponent", "Ain"]
    assert refs(await land.areas("01", country="fr")) == ["FR/Province:01"]
    assert refs((await land.area("la jonquera")).within) == ["county:01"]
    assert (await land.area("province:02")).name == "Ponent"

    await land.remove_areas("county")
    assert (await land.area("la jonquera")).within == []
    await refused(land.remove_areas("county"), "not_found")


async def test_the_best_match_comes_first_whatever_the_case_and_accents(land):
    assert refs(await land.areas("GIRONA")) == ["province:01", "town:01002", "town:01004"]
    assert refs(await land.areas("emporda")) == ["county:01"]
    assert refs(await land.areas("L’escala")) == ["town:01004"]
    assert refs(await land.areas("02")) == ["province:02", "town:02001"]
    assert refs(await land.areas("girona", level="town", limit=1)) == ["town:01002"]
    assert await land.areas("%") == await land.areas("_") == []
    await refused(land.areas(" "), "bad_request")


async def test_a_reference_gives_one_area_or_lists_the_candidates(land, bring):
    assert (await land.area("Sant Pau, Lleida")).code == "02001"
    assert (await land.area("town:girona")).code == "01002"
    assert "county:01 (Alt Empordà, Girona)" in await refused(land.area("01"), "bad_request")
    assert "town:02001" in await refused(land.area("sant pau"), "bad_request")
    assert "town:01001" in await refused(land.area("Jonq"), "bad_request")

    await bring("copy.geojson", TOWNS)
    place = await land.area("La Jonquera")
    assert refs(place.within) == ["county:01", "province:01"]
    assert shape(place.geometry).bounds == pytest.approx((2.8, 42.4, 2.9, 42.5))


async def test_an_outline_covers_an_area_and_an_address(owner, land):
    [areas] = [part for part in owner.parts.capabilities if isinstance(part, Areas)]
    for place in (await areas.gazetteer.resolve("01001"), await areas.gazetteer.locate("Girona")):
        [ring] = areas.gazetteer.outline(place)
        assert shapely.Polygon(ring).covers(shape(place.geometry))
        assert shapely.Polygon(ring).area < 0.011


async def test_every_format_is_read_with_its_options(owner, bring, tmp_path):
    drawn = kml(placemark("<name>Zona Ω</name>"))
    parts = shapefile_parts([("007", "Llívia", square(490_000, 4_690_000, 1000))], "cp1252")
    two_layers = zipped(layer("towns", parts) | layer("other", parts))
    given = {"crs": "EPSG:25831", "encoding": "cp1252"}
    for extension, content in parts.items():
        (tmp_path / f"Viles.{extension.upper()}").write_bytes(content)
    (tmp_path / "viles.prj").write_text(CRS("EPSG:25831").to_wkt("WKT1_ESRI"))
    (tmp_path / "viles.cpg").write_text("1252")

    for name, content in (("a.kml", drawn), ("b.kmz", zipped({"doc.kml": drawn}))):
        assert [area.name for area in (await bring(name, content)).areas] == ["Zona Ω"]
    assert "--layer" in await refused(bring("c.zip", two_layers, **given), "bad_request")
    for done in (
        await bring("c.zip", two_layers, layer="towns", **given),
        await owner.api.import_areas(tmp_path / "Viles.SHP"),
    ):
        [area] = done.areas
        assert (area.code, area.name) == ("007", "Llívia")
        assert area.bbox == pytest.approx((2.879, 42.362, 2.891, 42.371), abs=0.002)


async def test_a_bad_import_changes_nothing(owner, land, bring, monkeypatch):
    before = await land.areas()
    await land.set_account("Pere", "responder")

    await refused(bring("town.geojson", TOWNS[:-9]), "bad_request")
    await refused(bring("town.geojson", TOWNS, "a:b"), "bad_request")
    assert "code, name" in await refused(bring("town.json", TOWNS, code_field="x"), "bad_request")
    async with NodeClient(land.url, (await land.token("Pere")).token) as responder:
        await refused(responder.remove_areas("town"), "forbidden")
        await refused(responder.set_geocoder(None), "forbidden")
    form = aiohttp.FormData({"file": io.BytesIO(TOWNS)})
    await refused(
        land._open("POST", "areas", {"level": "x"}, data=form).__aenter__(), "bad_request"
    )
    monkeypatch.setattr(capability, "MAX_FILE_BYTES", len(COUNTIES) - 1)
    await refused(bring("town.geojson", COUNTIES), "too_large")
    assert await land.areas() == before


async def test_a_large_file_is_imported_and_drawn_within_the_budget(owner, bring):
    content = geojson(record({"code": "1", "name": "Roda"}, wheel(120_000)))
    assert len(content) > MAX_BODY_BYTES
    await bring("wheel.geojson", content)

    for box in (None, (2.99, 41.99, 3.01, 42.01)):
        [feature] = (await owner.api.area_map(box, max_positions=100)).features
        drawn = shape(feature.geometry)
        assert shapely.get_num_coordinates(drawn) <= 100
        assert drawn.covers(shapely.Point(2.995, 42) if box else shapely.Point(2.9, 42))
        assert not drawn.covers(shapely.Point(3.001, 42))


async def test_the_map_shows_whole_levels_as_far_as_they_fit(land, bring):
    async def drawn(box, **options):
        found = await land.area_map(box, **options)
        return refs(feature.properties for feature in found.features), found.complete

    assert await drawn((2.85, 42.45, 2.86, 42.46)) == (
        ["province:01", "county:01", "town:01001"],
        True,
    )
    assert await drawn(None, max_positions=100) == (
        ["province:01", "province:02", "county:01"],
        False,
    )
    assert await drawn((10, 10, 11, 11)) == ([], True)
    await refused(land.area_map((2, 43, 3, 42)), "bad_request")

    await bring(
        "fiji.kml",
        kml(placemark("<name>Taveuni</name>", square(179.5, -17, 1))).replace(b"180.5", b"-179.5"),
    )
    for box in ((179, -18, -179, -16), (-179.9, -18, -179, -16)):
        assert await drawn(box) == (["fiji:Taveuni"], True)
