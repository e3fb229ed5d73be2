import pytest
from shapely.geometry import Point, shape

from talaia.formats import FormatError, cap
from tests.formats.cap.samples import SQUARE, alert

RING = [[2.8, 42.3], [2.9, 42.3], [2.9, 42.4], [2.8, 42.4], [2.8, 42.3]]


def drawn(**fields):
    (feature,) = cap.to_geojson([cap.Area(area_desc="Here", **fields)])["features"]
    return feature["geometry"] and shape(feature["geometry"])


def test_geojson_is_longitude_first_and_cap_latitude_first():
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[RING]]}}
    area = cap.area_from_geojson(feature, "Here")
    assert area.polygon == [SQUARE]
    assert cap.bounding_box([area]) == drawn(polygon=[SQUARE]).bounds == (2.8, 42.3, 2.9, 42.4)
    point = {"type": "Point", "coordinates": [0.00001, 42, 300]}
    assert cap.area_from_geojson(point, "Here", radius_km=2).circle == ["42,0.00001 2"]


@pytest.mark.parametrize(
    "kind, coordinates, reason",
    [
        ("Polygon", [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]], "crosses itself"),
        ("Polygon", [RING[:-1]], "is open"),
        ("Polygon", [], "too short"),
        ("Polygon", [[[485000, 4690000]] * 4], "off the Earth"),
        ("Polygon", [[["a", "b"]]], "broken GeoJSON"),
        ("Point", [2, 42], "give a radius"),
    ],
)
def test_a_bad_drawing_is_refused_with_its_reason(kind, coordinates, reason):
    with pytest.raises(FormatError, match=reason):
        cap.area_from_geojson({"type": kind, "coordinates": coordinates}, "Here")


def test_a_circle_is_round_on_the_ground():
    assert drawn(circle=["60,10 111.4"]).bounds == pytest.approx((8, 59, 12, 61), abs=0.01)
    assert drawn(circle=["60,10 0"]) == Point(10, 60)


def test_shapes_across_the_180th_meridian_are_cut_there():
    fiji = "-16,179 -16,-179 -18,-179 -18,179 -16,179"
    assert drawn(polygon=[fiji]).area == pytest.approx(4)
    assert cap.bounding_box([cap.Area(area_desc="Fiji", polygon=[fiji])]) == (179, -18, -179, -16)


def test_a_circle_around_a_pole_holds_the_pole():
    area = cap.Area(area_desc="Arctic", circle=["89,20 500"])
    assert cap.bounding_box([area]) == pytest.approx((-180, 84.5, 180, 90), abs=0.1)


def test_an_area_with_only_a_name_has_no_geometry():
    assert drawn() is None
    assert cap.bounding_box([cap.Area(area_desc="Here")]) is None


def test_an_area_counts_once_however_many_languages_repeat_it():
    assert len(cap.areas_of(alert())) == 1
