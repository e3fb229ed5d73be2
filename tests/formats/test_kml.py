import io
import zipfile

import pytest

from talaia.formats import FormatError, footprint


def kml(body):
    return f'<kml xmlns="http://earth.google.com/kml/2.1">\n<Document>\n{body}</Document></kml>'


def shape(kind, coordinates):
    return f"<Placemark><{kind}><coordinates>{coordinates}</coordinates></{kind}></Placemark>"


def elements(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def overlay(**edges):
    return elements(GroundOverlay=elements(LatLonBox=elements(**edges)))


def track(*coords):
    return "<gx:Track>" + "".join(f"<gx:coord>{at}</gx:coord>" for at in coords) + "</gx:Track>"


def read(data):
    return footprint(io.BytesIO(data.encode() if isinstance(data, str) else data))


def kmz(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


POINT = shape("Point", "2,41,0")
AT_POINT = (2, 41, 2, 41)
ELSEWHERE = elements(longitude=9, latitude=9)


@pytest.mark.parametrize(
    "body, expected",
    [
        (POINT, AT_POINT),
        (shape("LineString", "\n\t1 , 41 ,0\n 3,\t42.5 \n"), (1, 41, 3, 42.5)),
        (shape("LinearRing", "<![CDATA[1,41]]> <!-- 9,9 --> 3,42,"), (1, 41, 3, 42)),
        (shape("gx:LatLonQuad", "1,41 3,41 3,42 1,42"), (1, 41, 3, 42)),
        (track("1 41 10", "", "3 42 10"), (1, 41, 3, 42)),
        (overlay(north=42, south=41, east=3, west="1,5"), (1.5, 41, 3, 42)),
        (elements(Model=elements(Location=ELSEWHERE)), (9, 9, 9, 9)),
        (elements(LookAt=ELSEWHERE, Camera=ELSEWHERE) + POINT, AT_POINT),
        (elements(Region=elements(LatLonAltBox=elements(north=9, south=8))) + POINT, AT_POINT),
        (elements(ExtendedData=shape("Point", "9,9"), coordinates="x") + POINT, AT_POINT),
        (shape("Point", " "), None),
        (shape("Point", "178,-17") + shape("Point", "-179,-16"), (178, -17, -179, -16)),
        (track("179 0 0", "-179 1 0"), (179, 0, -179, 1)),
        (shape("LineString", "-170,0 0,0 170,0"), (-170, 0, 170, 0)),
        (shape("LinearRing", "-180,-90 180,-90 180,90 -180,90 -180,-90"), (-180, -90, 180, 90)),
        (overlay(north=1, south=0, east=-170, west=170), (170, 0, -170, 1)),
        (overlay(north=1, south=0, east=190, west=170), (170, 0, -170, 1)),
        (overlay(north=90, south=-90, east=180, west=-180), (-180, -90, 180, 90)),
        (overlay(north=1, south=-1, east=4, west=-4, rotation=90), pytest.approx((-1, -4, 1, 4))),
    ],
)
def test_every_kind_of_geometry(body, expected):
    assert read(kml(body)) == expected


def test_the_root_element_tells_kml_from_other_xml():
    assert (
        read(kml(POINT).replace("</", "<@").replace("<", "<k:").replace("k:@", "/k:")) == AT_POINT
    )
    assert read(f"<!-- <html> -->{POINT}") == AT_POINT
    assert read(f'<Folder xmlns="http://earth.google.com/kml/2.0">{POINT}</Folder>') == AT_POINT
    assert read(f"<Document>{POINT}</Document>") is None
    assert read(f"<!DOCTYPE html><html><br>{POINT}") is None


def test_long_coordinate_lists_are_read_wherever_the_pieces_break():
    for shift in range(18):
        coordinates = " " * shift + "11.5 , 41.25 , 9 " * 5000 + "12,42"
        assert read(kml(shape("LineString", coordinates))) == (11.5, 41.25, 12, 42)


@pytest.mark.parametrize(
    "body, cause",
    [
        (shape("Point", "430000,4580000"), "not a longitude and latitude"),
        (shape("Point", "NaN,41"), "not a number"),
        (shape("Point", "2,17,41,38"), "optional height"),
        (shape("Point", "2 41"), "optional height"),
        pytest.param(shape("Point", "1" * 100_000), "not a position", id="endless number"),
        (overlay(north=42, south=41, east=3), "<west> is missing"),
        (overlay(north=95, south=41, east=3, west=1), "LatLonBox"),
        ("<name>Fire & rescue</name>", "broken XML"),
    ],
)
def test_untrustworthy_footprints_are_refused(body, cause):
    with pytest.raises(FormatError, match=f"^line 3: .*{cause}"):
        read(kml(body))


@pytest.mark.parametrize(
    "files, expected",
    [
        ({"icon.png": "", "doc.kml": kml(POINT), "__MACOSX/._doc.kml": "junk"}, AT_POINT),
        ({"map/": "", "map/Doc.KML": kml(POINT).encode("utf-16")}, AT_POINT),
        ({"doc.kml": kml(POINT), "files/more.kml": kml(shape("Point", "3,42"))}, (2, 41, 3, 42)),
        ({"report.pdf": "", "annex/site.kml": kml(POINT)}, None),
        ({"word/document.xml": "<w/>"}, None),
    ],
)
def test_kmz(files, expected):
    assert read(kmz(files)) == expected


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: kmz({"doc.kml": kml(POINT)})[:-30], "damaged or incomplete"),
        (lambda: kmz({"doc.kml": kml(POINT)}, zipfile.ZIP_STORED).replace(b"2,41", b"3,41"), "dam"),
        (lambda: kmz({"doc.kml": kml(" " * 20_000_000)}), "more than 16 MiB"),
        (lambda: kmz({"doc.kml": kml(POINT)}, zipfile.ZIP_BZIP2), "does not allow"),
        (lambda: kmz({"doc.kml": "words"}), "not KML"),
        (lambda: kmz({"doc.kml": kml("<a>")}), "line 3: broken XML.*doc.kml"),
        (lambda: kmz({"doc.kml": ""} | {f"{n:060000}": "" for n in range(40)}), "too many files"),
    ],
)
def test_bad_kmz_is_refused(make, cause):
    with pytest.raises(FormatError, match=cause):
        read(make())
