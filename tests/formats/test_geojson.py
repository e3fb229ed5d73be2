import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from talaia.formats import FormatError, footprint
from talaia.formats.text import CHUNK_BYTES

RING = [[1, 41], [3, 41], [2, 42.5], [1, 41]]
BOX = (1, 41, 3, 42.5)


def shape(kind, coordinates, **members):
    return {"type": kind, "coordinates": coordinates, **members}


def feature(geometry, **members):
    return {"type": "Feature", "geometry": geometry, **members}


def collection(*geometries, **members):
    return {"type": "FeatureCollection", "features": [*map(feature, geometries)], **members}


def group(*geometries):
    return {"type": "GeometryCollection", "geometries": geometries}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def read(text):
    return footprint(io.BytesIO(text.encode()))


@pytest.fixture(params=[False, True], ids=["type first", "type last"])
def box_of(request):
    return lambda document: read(json.dumps(document, sort_keys=request.param))


@pytest.mark.parametrize(
    "document, expected",
    [
        (shape("Point", [2, 41, 900]), (2, 41, 2, 41)),
        (shape("point", ["2.5", "41", None]), (2.5, 41, 2.5, 41)),
        (shape("MultiPoint", RING), BOX),
        (shape("LineString", RING), BOX),
        (shape("MultiLineString", [RING[:2], [], RING[2:]]), BOX),
        (shape("Polygon", [RING]), BOX),
        (shape("MultiPolygon", [[RING], [[[0, 40], [1, 40], [0, 41]]]]), (0, 40, 3, 42.5)),
        (group(shape("Point", [5, 5]), group(group(shape("Polygon", [RING])))), (1, 5, 5, 42.5)),
        (collection(None, shape("Polygon", [RING]), bbox=[0, 0, 9, 9]), BOX),
        (feature(shape("Polygon", [RING]), properties=shape("Point", [9, 9], bbox=[1])), BOX),
        (feature(shape("Polygon", [RING]), properties={"crs": crs("EPSG:3857")}), BOX),
        (feature(shape("Polygon", [RING]), id=2**70, properties={"wind": float("nan")}), BOX),
        (feature(shape("Polygon", [RING]), coordinates=[9, 9]), BOX),
        (shape("Point", [180.00000000000006, -90]), (180, -90, 180, -90)),
        (collection(), None),
        (collection(None, shape("Point", []), shape("Polygon", None), group()), None),
    ],
)
def test_every_kind_of_geometry(box_of, document, expected):
    assert box_of(document) == expected


@pytest.mark.parametrize(
    "document",
    [
        {"type": "Topology", "objects": {"a": shape("Point", [1, 2])}},
        {"name": "station", "geometry": shape("Point", [1, 2])},
        {"features": [{"attributes": {}, "geometry": {"x": 1, "y": 2}}]},
        {"features": ["fast", "cheap"]},
        {"coordinates": [500, 600], "crs": "EPSG:9999999"},
        {"type": {"type": "Point"}},
        [shape("Point", [1, 2])],
    ],
)
def test_other_json_has_no_footprint(box_of, document):
    assert box_of(document) is None


@pytest.mark.parametrize(
    "document, expected",
    [
        (shape("MultiPoint", [[177, -17], [-178, -19]]), (177, -19, -178, -17)),
        (shape("MultiLineString", [[[170, 0], [180, 1]], [[-180, 1], [-9, 2]]]), (170, 0, -9, 2)),
        (shape("MultiPoint", [[-90, 0], [90, 0]]), (-90, 0, 90, 0)),
        (shape("LineString", [[-170, 0], [170, 5]]), (-170, 0, 170, 5)),
        (shape("Polygon", [[[-180, -90], [180, -90], [180, 90]]]), (-180, -90, 180, 90)),
        (shape("LineString", [[-170, 0]] * 2048 + [[170, 0]] * 2048), (-170, 0, 170, 0)),
    ],
)
def test_the_180th_meridian(box_of, document, expected):
    assert box_of(document) == expected


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(-180, 179), st.integers(0, 90)), min_size=1, max_size=8))
def test_the_box_is_the_narrowest_that_holds_every_line(starts_and_lengths):
    spans = [(start, min(start + length, 179)) for start, length in starts_and_lengths]
    west, _, east, _ = read(
        json.dumps(shape("MultiLineString", [[[a, 0], [b, 0]] for a, b in spans]))
    )

    def width_from(edge):
        return max((start - edge) % 360 + end - start for start, end in spans)

    assert (east - west) % 360 == width_from(west) == min(map(width_from, range(-180, 180)))


@pytest.mark.parametrize(
    "system",
    [None, crs("urn:ogc:def:crs:OGC:1.3:CRS84"), crs("urn:ogc:def:crs:EPSG::4326"), "EPSG:4258"],
)
def test_geographic_systems_keep_longitude_first(box_of, system):
    assert box_of(collection(shape("Polygon", [RING]), crs=system)) == pytest.approx(BOX)


@pytest.mark.parametrize(
    "system",
    [
        crs("urn:ogc:def:crs:EPSG::25831"),
        crs("urn:ogc:def:crs:EPSG:6.6:25831"),
        crs("http://www.opengis.net/def/crs/EPSG/0/25831"),
        {"type": "EPSG", "properties": {"code": 25831}},
    ],
)
def test_projected_systems_are_converted_wherever_they_are_declared(box_of, system):
    # The central meridian of UTM zone 31 is 3 degrees east; this northing is 42 degrees.
    position, expected = [500_000, 4_649_776.22], pytest.approx((3, 42, 3, 42), abs=1e-5)
    assert box_of(collection(shape("MultiPoint", [position]), crs=system)) == expected
    assert box_of(collection(shape("Point", position, crs=system))) == expected


def test_projected_lines_cross_the_180th_meridian_only_when_they_do(box_of):
    fiji = shape("LineString", [[500_000, 0], [1_000_000, 0]], crs=crs("EPSG:32660"))
    assert box_of(fiji) == pytest.approx((177, 0, -178.5, 0), abs=0.02)
    world = shape("LineString", [[-18_924_313, 0], [18_924_313, 0]], crs=crs("EPSG:3857"))
    assert box_of(world) == pytest.approx((-170, 0, 170, 0), abs=1e-4)


@pytest.mark.parametrize(
    "document, cause",
    [
        (shape("Point", [430_000, 4_580_000]), "not a longitude and latitude"),
        (shape("Point", [1, 91], crs=crs("EPSG:4326")), "not a longitude and latitude"),
        (shape("Point", [1e30, 1e30], crs=crs("EPSG:25831")), "outside EPSG:25831"),
        (shape("Point", [1, 2], crs=crs("EPSG:999999")), "unknown coordinate system"),
        (shape("Point", [1, 2], crs=crs("EPSG:5703")), "unknown coordinate system"),
        (shape("Point", [1, 2], crs=crs("+proj=utm +zone=31")), "unknown coordinate system"),
        (group(shape("Point", [1, 2], crs="EPSG:3857"), shape("Point", [1, 2])), "only some"),
        (collection(shape("Point", [1, 2], crs="EPSG:3857"), crs="CRS84"), "both"),
        (shape("Point", [float("nan"), 2]), "NaN"),
        (shape("Point", [10**400, 2]), "not a number"),
        (shape("Point", [True, 2]), "not a number"),
        (shape("Point", ["2,5", "41"]), "not a number"),
        (shape("Point", [1]), "needs a longitude and a latitude"),
        (shape("Point", "1 2"), "must be a list"),
        (shape("Polygon", [[[[RING]]]]), "wrongly nested"),
        (shape("LineString", [[1, 2], 3, 4]), "wrongly nested"),
        (feature(shape("Circle\n", [1, 2])), "not a GeoJSON type"),
        (feature({"coordinates": [1, 2]}), "no type"),
        (feature({"type": "Point"}), "no coordinates"),
    ],
)
def test_untrustworthy_footprints_are_refused(document, cause):
    with pytest.raises(FormatError, match=cause) as refusal:
        read(json.dumps(document))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("fault", ["[1, 200]]}", "[1 2]]}", "[1, NaN]]}", "[1, 2"])
def test_errors_name_their_line(fault, newline):
    lines = ['{"type": "LineString", "coordinates": [', *["[1.5, 2.5],"] * 5000, fault]
    with pytest.raises(FormatError, match=r"^line 5002: "):
        read(newline.join(lines))


@pytest.mark.parametrize(
    "rest, cause",
    [
        ('"properties":' + "[" * 100_000, "nested more than"),
        ('"geometry":{' * 100_000, "nested more than"),
        ('"properties":"' + "x" * 5_000_000, "longer than 4 MiB"),
        ('"id":1e99999999999999999999}', "broken JSON"),
        ('"geometry":{"coordinates":[' + "9" * 100_000 + ",1]}}", "not a number"),
    ],
    ids=["arrays", "geometries", "string", "exponent", "digits"],
)
def test_limits(rest, cause):
    with pytest.raises(FormatError, match=cause):
        read('{"type":"Feature",' + rest)


@pytest.mark.parametrize("comment", ["// Exported\n// today\n", "/* Exported\n today */\n"])
def test_comments_above_the_document_are_passed_over_and_counted(comment):
    assert read(comment + json.dumps(shape("Polygon", [RING]))) == BOX
    with pytest.raises(FormatError, match=r"^line 3: "):
        read(comment + json.dumps(shape("Point", [1, 100])))


def test_features_one_to_a_line_are_all_read():
    assert read("\n".join(json.dumps(feature(shape("Point", at))) for at in RING)) == BOX


def test_missing_figures_are_tolerated_across_a_chunk_boundary():
    for padding in range(CHUNK_BYTES - 20, CHUNK_BYTES):
        text = '{"a":' + " " * padding + '-Infinity,"type":"Point","coordinates":[1,2]}'
        assert read(text) == (1, 2, 1, 2)


def test_a_type_that_follows_megabytes_of_coordinates_is_found():
    document = collection(shape("LineString", [[1.123456789012345, 2.123456789012345]] * 40_000))
    assert read(json.dumps(document, sort_keys=True)) == pytest.approx([1.123457, 2.123457] * 2)
