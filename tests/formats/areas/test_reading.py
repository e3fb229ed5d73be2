import json
import re
import tracemalloc
import zipfile

import msgspec
import pyproj
import pytest
from shapely.geometry import Point, shape

from talaia.formats import FormatError
from talaia.formats.areas import ChoiceNeeded, read_areas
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
from tests.formats.edxl.samples import damaged
from tests.support.shared import shared_data

LLIVIA = {"code": "017", "name": "Llívia NaN"}
BOX = (2, 41, 3, 42)
PARTS = shapefile_parts([("017", "Llívia NaN", square(2, 41))])
DATA = """<name>Llívia NaN</name>
<ExtendedData><Data name="code"><value>017</value></Data></ExtendedData>"""
SCHEMA_DATA = """<ExtendedData><SchemaData><SimpleData name="code">017</SimpleData>
<SimpleData name="name">Llívia NaN</SimpleData></SchemaData></ExtendedData>"""
TABLE = """<description><![CDATA[<table><tr><td>code</td><td>017</td></tr>
<TR><TD>name</TD><TD><b>Ll&iacute;via NaN</b></TD></TR></table>]]></description>"""
FORMS = {
    "collection": geojson(record(LLIVIA)),
    "utf-16": geojson(record(LLIVIA)).decode().encode("utf-16"),
    "one feature": json.dumps(record(LLIVIA)).encode(),
    "bare list": json.dumps([record(LLIVIA)]).encode(),
    "kml": kml(placemark(DATA)),
    "kml schema": kml(placemark(SCHEMA_DATA)),
    "kml table": kml(placemark(TABLE)),
    "kmz": zipped({"doc.kml": kml(placemark(DATA))}),
    "shapefile": zipped(layer("Dades/A", PARTS) | {"__MACOSX/._A.shp": b"x"}),
    "no index": zipped({"A.SHP": PARTS["shp"], "a.dbf": PARTS["dbf"]}),
    "zipped geojson": zipped({"a.geojson": geojson(record(LLIVIA))}),
}


def read_shp(parts, **options):
    return read_areas(parts["shp"], siblings=layer("a", parts), **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_area(form):
    [area] = read_areas(FORMS[form]).areas
    assert (area.code, area.name, area.bbox) == ("017", "Llívia NaN", BOX)
    assert shape(area.geometry).exterior.is_ccw


@pytest.mark.parametrize(
    "name, count, fields, repaired",
    [
        ("catalonia-municipalities", 947, ("CODIMUNI", "NOMMUNI"), ["082476", "252154"]),
        ("catalonia-comarques", 43, ("CODICOMAR", "NOMCOMAR"), []),
        ("catalonia-provinces", 4, ("CODIPROV", "NOMPROV"), []),
        ("communes-66-pyrenees-orientales", 226, ("code", "nom"), []),
        ("departement-66-pyrenees-orientales", 1, ("code", "nom"), []),
    ],
)
def test_real_boundaries(name, count, fields, repaired):
    found = read_areas(shared_data("areas", f"{name}.geojson").read_bytes())
    assert (len(found.areas), (found.code_field, found.name_field)) == (count, fields)
    assert [re.search(r"\d+", warning)[0] for warning in found.warnings] == repaired
    assert all(shape(area.geometry).is_valid for area in found.areas)
    assert len({len(area.code) for area in found.areas}) == 1


@pytest.mark.parametrize("part", ["area_of_interest", "hydrography_poly", "land_cover", "ts_poly"])
def test_real_shapefiles_in_utm_agree_with_their_publishers_kmz(part):
    path = shared_data("products", "EMSR190_11GROTTI_GRADING_vector.zip")
    with zipfile.ZipFile(path) as archive:
        [kmz] = [archive.read(n) for n in archive.namelist() if part in n and n.endswith("kmz")]
    fields = {"code_field": "act_id", "name_field": "act_id"}
    [ours] = read_areas(path.read_bytes(), layer=part, **fields).areas
    [theirs] = read_areas(kmz, **fields).areas
    assert ours.bbox == pytest.approx(theirs.bbox, abs=1e-6)
    assert shape(ours.geometry).area == pytest.approx(shape(theirs.geometry).area, rel=1e-3)


def test_an_archive_with_several_layers_lists_them():
    data = zipped(layer("towns", PARTS) | layer("towns_old", PARTS))
    with pytest.raises(ChoiceNeeded, match="layer from: towns, towns_old"):
        read_areas(data)
    assert len(read_areas(data, layer="TOWNS").areas) == 1


@pytest.mark.parametrize("code", ["EPSG:25831", "EPSG:2154", "EPSG:3857", "EPSG:3035", "EPSG:4258"])
def test_any_declared_system(code):
    forward = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform
    ring = [list(forward(*position)) for position in square(2, 41)]
    parts, system = shapefile_parts([("1", "A", ring)]), pyproj.CRS(code)
    texts = (system.to_wkt("WKT1_ESRI"), system.to_wkt("WKT1_GDAL"), system.to_wkt(), code)
    results = [read_shp(parts | {"prj": text.encode()}) for text in texts]
    crs = {"type": "name", "properties": {"name": code}}
    results += [read_areas(geojson(record(LLIVIA, ring), crs=crs)), read_shp(parts, crs=code)]
    assert [result.areas[0].bbox for result in results] == [pytest.approx(BOX)] * 6


@pytest.mark.parametrize(
    "encoding, cpg, language_byte",
    [
        ("cp1253", b"1253", 0),
        ("iso8859-7", b"88597\r\n", 0),
        ("cp1253", b"", 0xCB),
        ("utf-8", b"", 0),
    ],
)
def test_declared_code_pages(encoding, cpg, language_byte):
    parts = shapefile_parts([("1", "Άρτα Πύργος", square(2, 41))], encoding)
    dbf = parts["dbf"][:29] + bytes([language_byte]) + parts["dbf"][30:]
    assert read_shp(parts | {"cpg": cpg, "dbf": dbf}).areas[0].name == "Άρτα Πύργος"


def test_a_code_page_is_never_guessed():
    parts = shapefile_parts([("1", "Llívia", square(2, 41))], "cp1252")
    with pytest.raises(FormatError, match=r"record 1 .*\.cpg"):
        read_shp(parts)
    assert read_shp(parts, encoding="cp1252").areas[0].name == "Llívia"


def test_a_numeric_column_keeps_its_zeros():
    dbf = PARTS["dbf"].replace(b"CODE\0\0\0\0\0\0\0C", b"CODE\0\0\0\0\0\0\0N")
    assert dbf != PARTS["dbf"]
    [area] = read_shp(PARTS | {"dbf": dbf}).areas
    assert (area.code, area.properties) == ("017", {"PEOPLE": 120})


def test_codes_that_are_numbers_are_flagged():
    found = read_areas(geojson(*(record({"code": n, "name": str(n)}) for n in (8019.0, 17079))))
    assert [area.code for area in found.areas] == ["8019", "17079"]
    assert "leading zeros" in found.warnings[0]


def test_a_deleted_row_does_not_shift_the_shapes():
    parts = shapefile_parts([("1", "Gone", square(0, 0)), ("2", "Kept", square(2, 41))])
    [area] = read_shp(parts | {"dbf": parts["dbf"].replace(b"\r 1 ", b"\r*1 ")}).areas
    assert (area.name, area.bbox) == ("Kept", BOX)


def test_holes_and_islands():
    hole = square(1, 1)[::-1]
    [area] = read_shp(shapefile_parts([("1", "A", square(0, 0, 3), hole, square(5, 5))])).areas
    assert shape(area.geometry).area == 9
    [area] = read_areas(kml(placemark(DATA, square(0, 0, 3), hole))).areas
    assert shape(area.geometry).area == 8


@pytest.mark.parametrize(
    "ring, size, fault",
    [
        ([[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]], 2, "self-intersection"),
        (square(0, 0)[:-1], 1, "not closed"),
        (square(0, 0) * 2, 1, "self-intersection"),
    ],
)
def test_repair_keeps_all_the_ground(ring, size, fault):
    found = read_areas(geojson(record(LLIVIA, ring)))
    assert shape(found.areas[0].geometry).area == size
    assert fault in found.warnings[0]


def test_the_180th_meridian():
    ring = [[179, -17], [-179, -17], [-179, -16], [179, -16], [179, -17]]
    [area] = read_areas(kml(placemark(DATA, ring, square(-179.75, -16.75, 0.5)))).areas
    assert (area.bbox, shape(area.geometry).area) == ((179, -17, -179, -16), 1.75)
    assert not shape(area.geometry).intersects(Point(0, -16.5))


def test_features_that_share_a_code_are_merged_and_the_rest_accounted_for():
    found = read_areas(
        geojson(
            record(LLIVIA | {"region": "17", "people": 1}),
            record(LLIVIA | {"region": "17", "people": 2}, square(3, 41)),
            record({"code": "2", "name": None}),
            record({"code": " ", "name": "Nowhere"}),
            {"type": "Feature", "properties": {}, "geometry": None},
        )
    )
    merged, nameless = found.areas
    assert (merged.bbox, merged.properties) == ((2, 41, 4, 42), {"region": "17"})
    assert nameless.name == "2"
    for words in ("merged", "no name", "'Nowhere' has no code", "no polygon: 1"):
        assert any(words in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "columns, expected",
    [
        ({"OBJECTID": "12", "INSEE_COM": "ab", "NOM_COM": "AB"}, ("INSEE_COM", "NOM_COM")),
        ({"CODPROV": "pp", "NOMPROV": "PP", "id": "ab", "NOMMUNI": "AB"}, ("id", "NOMMUNI")),
        ({"Código": "ab", "name": "AB", "name_en": "CD"}, ("Código", "name")),
        ({"Κωδικός": "ab", "Όνομα": "AA"}, ("Κωδικός", "Όνομα")),
        ({"name": "AB"}, ("name", "name")),
        ({"code_a": "ab", "code_b": "cd", "name": "AB"}, "code_field"),
        ({"code": "ab", "name_es": "AB", "name_ca": "CD"}, "name_field"),
        ({"X": "ab", "name": "AB"}, "code_field"),
        ({"X": "abcd", "CODPROV": "pppp", "NOMPROV": "PPPP"}, "code_field"),
    ],
)
def test_fields_are_found_or_asked_for(columns, expected):
    rows = zip(*columns.values(), strict=True)
    data = geojson(*(record(dict(zip(columns, row, strict=True))) for row in rows))
    if isinstance(expected, tuple):
        found = read_areas(data)
        assert (found.code_field, found.name_field) == expected
        return
    with pytest.raises(ChoiceNeeded, match=", ".join(columns)) as raised:
        read_areas(data)
    assert raised.value.option == expected
    first, *_, last = columns
    assert read_areas(data, code_field=first.upper(), name_field=last).code_field == first


METRES = square(430000, 4600000)
GRID_PRJ = b'GEOGCS["x",DATUM["y"],EXTENSION["PROJ4","+proj=longlat +nadgrids=a.gsb"]]'


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"", "empty"),
        (b"code;name", "not GeoJSON, KML"),
        (geojson(record(LLIVIA, METRES)), "declares no coordinate system"),
        (zipped(layer("a", shapefile_parts([("1", "A", METRES)]))), "declares no coordinate"),
        (geojson(record(LLIVIA), crs="EPSG:1"), "unknown coordinate system"),
        (zipped(layer("a", PARTS | {"prj": GRID_PRJ})), "unknown coordinate system"),
        (zipped(layer("a", PARTS | {"cpg": b"rot13"})), "unknown encoding"),
        (zipped({"a.shp": PARTS["shp"]}), "dbf"),
        (zipped(layer("a", PARTS | {"dbf": PARTS["dbf"][:-20]})), "cut short"),
        (zipped(layer("a", PARTS), zipfile.ZIP_BZIP2), "does not allow"),
        (b'{"features":\n[', "line 2: broken JSON: the file ends too early"),
        (b"[" * 100_000, "nested"),
        (kml(placemark(DATA, [[1, "x"]])), "line 2: a coordinate is 'x'"),
        (b'<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_their_cause(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_areas(data)


@pytest.mark.parametrize("understated", [False, True])
def test_a_zip_bomb_is_refused_without_unpacking_it(understated):
    size = 30_000_000
    bomb = zipped(layer("a", PARTS | {"dbf": bytes(size)}))
    if understated:
        bomb = bomb.replace(size.to_bytes(4, "little"), (1000).to_bytes(4, "little"))
    read_areas(FORMS["shapefile"])
    tracemalloc.start()
    with pytest.raises(FormatError, match="damaged" if understated else "unpacks to more"):
        read_areas(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 10


def assert_sound_or_refused(read, seeds):
    accepted = 0
    for seed in seeds:
        try:
            found = read(seed)
        except FormatError:
            continue
        accepted += 1
        for area in found.areas:
            assert area.code and shape(area.geometry).is_valid, seed
            assert max(map(abs, area.bbox)) <= 180, seed
        assert msgspec.json.encode(found)
    assert 0 < accepted < len(seeds)


@pytest.mark.parametrize("form", ["collection", "kml", "kml table", "kmz", "shapefile"])
def test_damaged_files_give_sound_areas_or_a_format_error(form):
    assert_sound_or_refused(lambda seed: read_areas(damaged(FORMS[form], seed)), range(300))


@pytest.mark.filterwarnings("ignore:::shapefile")
@pytest.mark.parametrize("part", ["shp", "shx", "dbf", "prj"])
def test_damaged_shapefile_parts(part):
    parts = shapefile_parts(
        [("1", "À", square(0, 0, 3), square(1, 1)[::-1]), ("2", "B", square(5, 5))]
    )
    if part == "prj":
        parts["prj"] = pyproj.CRS(25831).to_wkt("WKT1_ESRI").encode()
    seeds = range(25 if part == "prj" else 400)
    assert_sound_or_refused(
        lambda seed: read_shp(parts | {part: damaged(parts[part], seed)}), seeds
    )
