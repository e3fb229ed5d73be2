import io
import json
import random
import re
import subprocess
import sys
import tracemalloc
import zipfile

import pytest

from talaia.formats import FormatError, footprint, media_type
from tests.support.shared import shared_data

GEOJSON = '{"type":"Feature","id":"Llívia","geometry":{"type":"Point","coordinates":[1.9,42.4]}}'
KML = "<kml><name>Llívia</name><Point><coordinates>1.9,42.4</coordinates></Point></kml>"
LLIVIA = (1.9, 42.4, 1.9, 42.4)


def box_around(positions):
    longitudes, latitudes = zip(*[map(float, at[:2]) for at in positions], strict=True)
    return min(longitudes), min(latitudes), max(longitudes), max(latitudes)


def json_positions(value):
    if isinstance(value, dict):
        value = [member for key, member in value.items() if key not in ("properties", "bbox")]
    if isinstance(value, list) and value and isinstance(value[0], int | float):
        return [value]
    return [at for item in value for at in json_positions(item)] if isinstance(value, list) else []


def kml_positions(data):
    lists = re.findall(r"coordinates>([^<]*)</", data.decode())
    return [position.split(",") for position in " ".join(lists).split()]


@pytest.mark.parametrize(
    "name",
    [
        "products/madre-fire-perimeter-2013-09-24-0026",
        "products/nsw-rfs-incidents-2020-10-10",
        "areas/catalonia-comarques",
        "areas/catalonia-municipalities",
        "areas/catalonia-provinces",
        "areas/communes-66-pyrenees-orientales",
        "areas/departement-66-pyrenees-orientales",
    ],
)
def test_real_geojson(name):
    data = shared_data(f"{name}.geojson").read_bytes()
    assert footprint(io.BytesIO(data)) == box_around(json_positions(json.loads(data)))


def test_real_kml():
    data = shared_data("products", "EMSR190_11GROTTI_crisis_information.kml").read_bytes()
    assert footprint(io.BytesIO(data)) == box_around(kml_positions(data))


def test_real_kmz():
    with zipfile.ZipFile(shared_data("products", "EMSR190_11GROTTI_GRADING_vector.zip")) as product:
        layers = [product.read(name) for name in product.namelist() if name.endswith(".kmz")]
    assert len(layers) == 8
    for layer in map(io.BytesIO, layers):
        with zipfile.ZipFile(layer) as archive:
            expected = box_around(kml_positions(archive.read("doc.kml")))
        assert footprint(layer) == expected


@pytest.mark.parametrize(
    "name",
    [
        "EMSR190_11GROTTI_GRADING_vector.zip",
        "MODIS_C6_1_Europe_24h.csv",
        "bui20240528.tif",
        "funny-river-fire-alaska.jpg",
        "seattle-weather.csv",
    ],
)
def test_other_real_products_have_no_footprint(name):
    with shared_data("products", name).open("rb") as stream:
        assert footprint(stream) is None


@pytest.mark.parametrize("text", [GEOJSON, KML], ids=["geojson", "kml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_gives_the_same_footprint(text, encoding):
    assert footprint(io.BytesIO(f"\r\n {text}\r\n".encode(encoding))) == LLIVIA


def test_the_stream_is_read_from_its_start_and_left_there():
    stream = io.BytesIO()
    stream.write(KML.encode())
    assert (footprint(stream), stream.tell()) == (LLIVIA, 0)


class Metered(io.BytesIO):
    bytes_read = 0

    def read(self, size=-1):
        data = super().read(size)
        self.bytes_read += len(data)
        return data


@pytest.mark.parametrize(
    "opening, filler",
    [
        (b"", random.Random(1).randbytes(1000)),
        (b"PK\x03\x04", random.Random(1).randbytes(1000)),
        (b"[", b"[1,2],"),
        (b'{"rows":[', b'{"type":"Point","note":"a reading from a station"},'),
        (b'{"features":[', b'{"geometry":{"coordinates":[1,2]}},'),
        (b'{"photo":"', b"x"),
        (b"<alert>", b"<info/>"),
    ],
    ids=["random", "zip", "array", "rows", "untyped", "string", "xml"],
)
def test_little_is_read_of_a_large_file_of_another_kind(opening, filler):
    stream = Metered(opening + filler * (8_000_000 // len(filler)))
    assert footprint(stream) is None
    assert stream.bytes_read < 1_200_000


@pytest.mark.parametrize(
    "template, position",
    [
        ('{"type":"LineString","coordinates":[%s[1.9,42.4]]}', "[1.9,42.4]," + " " * 100),
        (
            "<kml><LineString><coordinates>%s</coordinates></LineString></kml>",
            "1.9,42.4".ljust(111),
        ),
    ],
    ids=["geojson", "kml"],
)
def test_memory_does_not_grow_with_the_file(template, position):
    footprint(io.BytesIO((template % position).encode()))  # Loads the reader.
    stream = io.BytesIO((template % (position * 30_000)).encode())
    tracemalloc.start()
    try:
        assert footprint(stream) == LLIVIA
        assert tracemalloc.get_traced_memory()[1] < 1_500_000
    finally:
        tracemalloc.stop()


def packed(text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


@pytest.mark.parametrize(
    "data", [GEOJSON.encode(), KML.encode(), packed(KML)], ids=["geojson", "kml", "kmz"]
)
def test_damage_gives_a_valid_box_or_none_or_a_one_line_error(data):
    chance, refusals = random.Random(7), 0
    for _ in range(1500):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] = chance.randrange(256)
        try:
            box = footprint(io.BytesIO(damaged))
        except FormatError as error:
            assert str(error).isprintable()
            refusals += 1
        else:
            assert box is None or (box[:2] == box[2:] and abs(box[0]) <= 180 and abs(box[1]) <= 90)
    assert refusals > 500


@pytest.mark.parametrize("text", [GEOJSON, KML], ids=["geojson", "kml"])
def test_a_file_cut_short_is_always_refused(text):
    for length in range(20, len(text)):
        with pytest.raises(FormatError, match="ends too early"):
            footprint(io.BytesIO(text[:length].encode()))


def test_importing_loads_no_heavy_library():
    script = "import sys, talaia.formats; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"ijson", "lxml", "pyproj", "pyexpat"} & set(loaded)


@pytest.mark.parametrize(
    "filename, expected",
    [
        ("perimeter 2013.09.24.GeoJSON", "application/geo+json"),
        ("grading.kmz", "application/vnd.google-earth.kmz"),
        ("bui.TIF", "image/tiff"),
        ("wind.grib2", "application/x-grib"),
        ("tiles.tar.gz", "application/gzip"),
        ("csv", "application/octet-stream"),
        ("maps.pdf/readme", "application/octet-stream"),
        ("", "application/octet-stream"),
    ],
)
def test_media_types(filename, expected):
    assert media_type(filename) == expected


@pytest.mark.parametrize("ci, outcome", [("true", pytest.fail), ("", pytest.skip)])
def test_missing_real_data_fails_in_ci_and_skips_elsewhere(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match=r"no-such-file is missing") as raised:
        shared_data("products", "no-such-file")
    assert raised.type is outcome.Exception
