"""The query languages and the core context, as plain functions."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from talaia.node.ship.ngsi import edits
from talaia.node.ship.ngsi.contexts import CORE, Library
from talaia.node.ship.ngsi.core_terms import CORE_TERMS
from talaia.node.ship.ngsi.geo import geo_test, geometry
from talaia.node.ship.ngsi.logic import scope_test, type_test
from talaia.node.ship.ngsi.query_language import query_test
from talaia.node.ship.ngsi.reading import read_entity
from talaia.wire.errors import Refusal
from tests.node.ship.ngsi.support import NULL, point, prop
from tests.support.shared import shared_data


def entity(**members):
    return edits.whole(read_entity({"id": "urn:a:1", "type": "T"} | members, CORE))


FERRY = entity(
    type=["Vessel", "Ferry"],
    scope="/Aegean/North/Chios",
    name="Mar de Roses; (2)",
    speed=[prop(18.5, observedAt="2025-06-01T10:00:00Z", error=0.1), prop(3, datasetId="urn:d:1")],
    moving=True,
    decks=[1, 2, 7],
    home={"address": {"city": "Piraeus"}},
    built={"@type": "Date", "@value": "1998-03-01"},
    due="2025-06-01T14:00:00+02:00",
    owner={"object": "urn:ngsi-ld:Company:1"},
    label={"languageMap": {"el": "Πλοίο", "en": "Ship"}},
    use={"vocab": "passengers"},
)
HOLDS = r"""
speed | speed==18.5 | speed==3 | speed>18 | speed<=3e0 | speed==10..20 | speed!=1,2 | !draught
speed.error<1 | speed.observedAt>2025-06-01T09:59:59Z | moving==true | moving!=1 | decks==7,9
name=="Mar de Roses; (2)" | name=="Mar%20de%20Roses; (2)" | name~=^Mar.(de|la) | name!~="^Sea"
decks!=3 | home[address.city]=="Piraeus" | built<2000-01-01 | due==2025-06-01T12:00:00Z | name>"A"
owner==urn:ngsi-ld:Company:1 | owner=="urn:ngsi-ld:Company:1" | label[en]=="Ship" | speed > 1
label[*]=="Πλοίο" | use=="passengers" | speed>99;moving|decks==1 | (speed>99|moving);(name~=Mar)
"""
FAILS = r"""
draught | draught!=1 | speed>18.5 | speed=="18.5" | speed==4..18 | !speed | moving==1 | decks!=7
speed.absent | speed.observedAt>2025-06-01T10:00:00Z | name=="Mar" | name~=^de | name>1 | speed~=1
home[address.zip] | label[el]=="Ship" | use=="cargo" | speed>99;(moving|decks==1) | built>12:00:00
speed!~=a | decks!~=a | name!~=^Mar
"""
UNREADABLE = r"""
speed== | speed=1 | name==Mar | (speed | speed) | speed;;moving | name=="Mar | speed==1.."a" | ==1
moving>true | name~=(a)\1 | hum%>1 | !speed==1 | speed>1,2 | due>2025-13-01T00:00:00Z | type==1
speed.value>1 | owner.object=="urn:a:1"
"""


def cases(text):
    return [case for line in text.strip().splitlines() for case in line.split(" | ")]


def test_q_holds_and_fails_where_it_should():
    assert [q for q in cases(HOLDS) if not query_test(q, CORE.expand)(FERRY)] == []
    assert [q for q in cases(FAILS) if query_test(q, CORE.expand)(FERRY)] == []


@pytest.mark.parametrize("q", [*cases(UNREADABLE), ""])
def test_a_q_that_cannot_be_read_is_refused(q):
    with pytest.raises(Refusal) as caught:
        query_test(q, CORE.expand)
    assert caught.value.status == 400


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*'()[];|,."\\!{ *1', "==", "~=", ">", "speed", "home", ".."])))
def test_any_q_is_refused_or_means_the_same_in_brackets(pieces):
    q = "".join(pieces)
    try:
        holds = query_test(q, CORE.expand)(FERRY)
    except Refusal as refusal:
        assert refusal.status in (400, 403, 422)
    else:
        assert "~=" in q or query_test(f"({q})", CORE.expand)(FERRY) is holds


def test_a_pattern_that_would_backtrack_for_years_is_answered():
    assert not query_test('name~="^(a+)+$"', CORE.expand)(entity(name="a" * 5000 + "b"))


def test_types_and_scopes():
    types = {"Ferry": 1, "Tug,Ferry": 1, "(Vessel;Ferry)|Tug": 1, "*": 1, "Vessel;Tug": 0, "Fer": 0}
    scopes = {"/#": 1, "/Aegean/#": 1, "/Aegean/+/Chios": 1, "/Aegean": 0, "/Aegean/#;/Ionian": 0}

    assert {text: type_test(text, CORE.expand)(FERRY) for text in types} == types
    assert {text: scope_test(text)(FERRY) for text in scopes} == scopes


BOX = [[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]]


@pytest.mark.parametrize(
    ("stored", "reference", "metres"),
    [
        # A degree of the equator, and of a meridian beside it, on WGS 84.
        (point(0, 0), point(1, 0), 111_319),
        (point(179.5, 0), point(-179.5, 0), 111_319),
        ({"type": "Polygon", "coordinates": BOX}, point(1, -1), 110_574),
        (point(1, -1), {"type": "Polygon", "coordinates": BOX}, 110_574),
        ({"type": "LineString", "coordinates": [[-20, 60], [20, 60]]}, point(0, 61), 111_421),
    ],
)
def test_near_is_in_metres_on_the_earth(stored, reference, metres):
    def near(limit):
        return geo_test(f"near;{limit}", reference["type"], reference["coordinates"])(stored)

    assert near(f"maxDistance=={metres + 20}") and near(f"minDistance=={metres - 20}")
    assert not near(f"maxDistance=={metres - 20}") and not near(f"minDistance=={metres + 20}")


def test_relations_read_from_the_entity_to_the_reference():
    relations = ("within", "contains", "intersects", "disjoint", "equals", "overlaps")

    def holding(stored, kind, coordinates):
        return [r for r in relations if geo_test(r, kind, coordinates)(stored)]

    assert holding(point(1, 1), "Polygon", BOX) == ["within", "intersects"]
    assert holding(point(3, 1), "Polygon", json.dumps(BOX)) == ["disjoint"]
    box = {"type": "Polygon", "coordinates": BOX}
    assert holding(box, "Point", [1, 1]) == ["contains", "intersects"]
    crossed = {"type": "Polygon", "coordinates": [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]]}
    assert holding(crossed, "Point", [0.2, 1]) == holding(crossed, "Point", [1.8, 1])
    assert holding(crossed, "Point", [1, 0.2]) == ["disjoint"]


@pytest.mark.parametrize(
    ("kind", "coordinates", "cause"),
    [
        ("Point", [41, 200], "longitude, latitude"),
        ("LineString", [[0, 0]], "too few"),
        ("Polygon", [BOX[0][:-1]], "end where it begins"),
    ],
)
def test_a_bad_shape_is_refused_with_its_cause(kind, coordinates, cause):
    with pytest.raises(Refusal, match=cause):
        geometry({"type": kind, "coordinates": coordinates}, "it")


@pytest.mark.parametrize(
    "members",
    [
        {"id": "no uri"},
        {"type": []},
        {"hum%": 1},
        {"a": None},
        {"a": NULL},
        {"a": {"type": "Property"}},
        {"a": {"type": "Number", "value": 1}},
        {"a": {"type": "Relationship", "value": "urn:a:b"}},
        {"a": {"object": "Bob"}},
        {"a": prop(1, observedAt="2025-01-01 10:00")},
        {"a": [prop(1), prop(2)]},
        {"a": 1, "https://uri.etsi.org/ngsi-ld/default-context/a": 2},
        {"location": "Chios"},
        {"ngsi-ld:createdAt": 1},
    ],
    ids=str,
)
def test_what_is_not_ngsi_ld_is_refused(members):
    with pytest.raises(Refusal):
        entity(**members)


def test_the_core_terms_are_those_of_etsis_context():
    file = shared_data("ngsi-ld", "contexts", "ngsi-ld-core-context-v1.9.jsonld")
    published = json.loads(file.read_text())["@context"]
    meanings = {
        name: (meaning["@id"] if isinstance(meaning, dict) else meaning)
        for name, meaning in published.items()
        if not name.startswith("@")
    }
    for prefix in ("ngsi-ld", "geojson"):
        meanings = {k: v.replace(f"{prefix}:", published[prefix]) for k, v in meanings.items()}

    assert meanings == CORE_TERMS
    assert CORE.expand("anything") == published["@vocab"] + "anything"


def test_of_several_names_for_one_iri_the_shortest_comes_back():
    context = Library({}).resolve(dict.fromkeys(["speed", "sog", "vel", "velocity"], "urn:x:v"))
    assert context.compact("urn:x:v") == "sog"


def test_the_core_context_wins_and_a_name_never_comes_back_as_anothers():
    context = Library({}).resolve({"location": "urn:mine:place", "speed": "urn:mine:speed"})

    assert context.expand("location") == CORE.expand("location")
    for iri in ("urn:mine:place", "urn:mine:speed", CORE.expand("speed"), CORE.expand("other")):
        assert context.expand(context.compact(iri)) == iri
