import pytest

from talaia.formats.areas import read_areas
from talaia.formats.areas.vocabulary import Region, plan_terms, regions_of
from talaia.naming import Name, Pattern, Term, Vocabulary
from tests.support.shared import shared_data


def region(ref, name, *within):
    return Region(ref, name, ref.partition(":")[0], within)


NORTH, SOUTH = region("province:1", "Nord"), region("province:2", "Sud")


def added(*regions, to=None, units=()):
    before = to or Vocabulary.builtin()
    plan = plan_terms(regions, before, units)
    return before.extended(plan.terms), {note.ref: note for note in plan.notes}


def matches(vocabulary, pattern, name):
    return Pattern.parse(pattern, vocabulary).matches(Name.parse(name, vocabulary))


def test_a_town_named_like_its_province_leaves_the_name_to_the_province():
    county = region("county:1", "Plana", NORTH.ref)
    town, other = (
        region(f"town:{n}", name, county.ref, NORTH.ref) for n, name in enumerate(("Nord", "Pau"))
    )
    vocabulary, notes = added(NORTH, county, town, other)

    assert matches(vocabulary, "Nord", "Pau") and matches(vocabulary, "Plana", "Nord (Plana)")
    assert not matches(vocabulary, "Plana", "Nord")
    assert list(notes) == [town.ref] and "Nord (Plana)" in notes[town.ref].why
    assert plan_terms([NORTH, county, town, other], vocabulary, ()).terms == []


@pytest.mark.parametrize("at_once", [True, False])
def test_two_towns_of_one_name_never_put_each_other_in_the_wrong_region(at_once):
    first, second = region("town:1", "Prades", NORTH.ref), region("town:2", "PRADES", SOUTH.ref)
    if at_once:
        vocabulary, _ = added(NORTH, SOUTH, first, second)
    else:
        vocabulary, _ = added(SOUTH, second, to=added(NORTH, first)[0])

    assert matches(vocabulary, "Sud", "Prades (Sud)")
    assert not matches(vocabulary, "Nord", "Prades (Sud)")
    assert not matches(vocabulary, "Sud", "Prades")
    assert matches(vocabulary, "Nord", "Prades") is not at_once


def test_a_province_added_after_its_namesake_town_does_not_land_inside_its_own_county():
    county = region("county:1", "Plana", NORTH.ref)
    town, other = (
        region("town:1", "Nord", county.ref, NORTH.ref),
        region("town:2", "Pau", NORTH.ref),
    )
    vocabulary, _ = added(NORTH, county, town, other, to=added(county, town)[0])

    assert matches(vocabulary, "Nord (province)", "Pau")
    assert not matches(vocabulary, "Plana", "Pau")


@pytest.mark.parametrize("name", ["Flood", "Windspeed", "Access", "es-ES", "Port Vell", "Draught"])
def test_a_name_that_means_something_else_keeps_that_meaning(name):
    before = Vocabulary.builtin().extended([Term("Draught", type="number")])
    vocabulary, notes = added(
        NORTH, region("town:1", name, NORTH.ref), to=before, units=["PORT VELL"]
    )

    assert vocabulary.find(name) == before.find(name)
    assert matches(vocabulary, "Nord", f"{name} (Nord)") and notes["town:1"].outcome == "renamed"


def test_a_term_that_an_administrator_added_is_taken_for_the_area():
    before = Vocabulary.builtin().extended([Term("Pais"), Term("Nord", broader=("Pais",))])
    vocabulary, notes = added(
        NORTH, region("town:1", "Pau", NORTH.ref), region("town:2", "017"), to=before
    )

    assert matches(vocabulary, "Pais", "Pau")
    assert {ref: note.outcome for ref, note in notes.items()} == {"town:2": "skipped"}


def test_every_real_town_matches_the_regions_that_its_own_record_names():
    files = sorted(shared_data("areas").glob("*.geojson"))
    levels = {file.stem: read_areas(file.read_bytes()).areas for file in files}
    regions = regions_of(levels)
    vocabulary, notes = added(*regions)

    provinces = [area.name for area in levels["catalonia-provinces"]]
    for town in levels["catalonia-municipalities"]:
        county = town.properties["NOMCOMAR"]
        renamed = f"catalonia-municipalities:{town.code}" in notes
        name = f"{town.name} ({county})" if renamed else town.name
        assert matches(vocabulary, county, name), name
        found = [province for province in provinces if matches(vocabulary, province, name)]
        assert found == [town.properties["NOMPROV"]], name
    assert notes["catalonia-comarques:15"].outcome == "unlinked"
    assert plan_terms(regions, vocabulary, ()).terms == []
