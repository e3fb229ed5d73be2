import random
from functools import cache

import pytest
import shapely
from shapely.geometry import shape

from talaia.formats.areas import outline, overlaps, parents, read_areas
from tests.formats.areas.files import geojson, kml, placemark, record, square
from tests.support.shared import shared_data


@cache
def real(name):
    return read_areas(shared_data("areas", f"{name}.geojson").read_bytes()).areas


def areas(**rings):
    features = (record({"code": code, "name": code}, ring) for code, ring in rings.items())
    return read_areas(geojson(*features)).areas


def checked_outline(chosen, max_points):
    rings = outline(chosen, max_points)
    assert sum(map(len, rings)) <= max_points
    assert all(ring[0] == ring[-1] for ring in rings)
    assert all(figure == round(figure, 4) for ring in rings for point in ring for figure in point)
    cover = shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings])
    assert cover.is_valid
    assert all(cover.covers(shape(area.geometry)) for area in chosen)
    return cover


@pytest.mark.parametrize("level, field", [("comarques", "CODICOMAR"), ("provinces", "CODIPROV")])
def test_each_municipality_lies_where_its_own_record_says(level, field):
    towns = real("catalonia-municipalities")
    found = overlaps(towns, real(f"catalonia-{level}"))
    assert {code: [one.code for one in among] for code, among in found.items()} == {
        town.code: [town.properties[field]] for town in towns
    }


def test_a_comarca_may_span_provinces():
    cerdanya = overlaps(real("catalonia-comarques"), real("catalonia-provinces"))["15"]
    assert {one.code for one in cerdanya} == {"17", "25"}


def test_no_catalan_town_lies_in_france_not_even_llivia():
    france = real("departement-66-pyrenees-orientales")
    assert not any(overlaps(real("catalonia-municipalities"), france).values())
    assert len(parents(real("communes-66-pyrenees-orientales"), france)) == 226


def test_slivers_do_not_count_but_tiny_areas_do():
    regions = areas(west=square(0, 0), east=square(1, 0))
    towns = areas(
        sliver=square(0.901, 0.5, 0.1), tiny=square(1.5, 0.5, 0.0005), coast=square(1.97, 0.5, 0.1)
    )
    found = {code: [one.code for one in among] for code, among in overlaps(towns, regions).items()}
    assert found == {"sliver": ["west"], "tiny": ["east"], "coast": ["east"]}
    assert parents(towns, regions) == {"sliver": "west", "tiny": "east"}


@pytest.mark.parametrize("max_points, most_growth", [(5, 4), (20, 2), (100, 1.1)])
def test_outlines_cover_real_areas_closely(max_points, most_growth):
    for town in random.Random(max_points).sample(real("catalonia-municipalities"), 12):
        assert checked_outline([town], max_points).area < most_growth * shape(town.geometry).area


def test_outlines_cover_scattered_and_twisted_shapes():
    for seed in range(20):
        rng = random.Random(seed)
        size = 10 ** rng.uniform(-5, 1)
        rings = {}
        for code in "abcd"[: rng.randint(1, 4)]:
            x, y = rng.uniform(-170, 170), rng.uniform(-80, 80)
            rings[code] = [[x + size * rng.random(), y + size * rng.random()] for _ in range(9)]
        checked_outline(areas(**rings), rng.choice((5, 9, 30)))


def test_an_outline_across_the_180th_meridian_does_not_circle_the_globe():
    ring = [[179, -17], [-179, -17], [-179, -16], [179, -16]]
    fiji = read_areas(kml(placemark("<name>Fiji</name>", ring))).areas
    assert checked_outline(fiji, 10).area == pytest.approx(2, rel=0.01)
