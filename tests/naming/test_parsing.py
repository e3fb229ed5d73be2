"""A name's text, identity and access rules, and what is refused."""

import pytest

from talaia.naming import (
    MAX_ALTERNATIVES,
    MAX_ELEMENTS,
    MAX_NAME_CHARACTERS,
    Name,
    NamingError,
    Pattern,
    Term,
    Vocabulary,
)


def test_text_is_the_owners_spelling_with_nothing_derived():
    name = Name.parse(
        " /GIRONA // Wind speed = 72,50 /Access=everyone/%20/S2/ a\nb",
        owner="Bombers",
        bbox=(1, 2, 3, 4),
    )
    assert name.text == "GIRONA/Wind speed = 72,50/S2/a b"
    assert name.bbox == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("EO Data/S2/BA", "eo data/Sentinel-2/Àrea cremada"),
        ("Wind speed/72,50", "Windspeed=7.25e1"),
        ("Temperature=-0.0", "Temperature=000"),
        ("Date/2019/4/1/Timestamp/10/30/00", "Date=2019-04-01/Timestamp=10:30:00Z"),
        ("Datetime=2019-04-01T01:00+02:00", "Datetime=2019-03-31 23:00"),
        ("Bombers/en-GB/Map", "Map/Access=everyone"),
        ("Unit/BOMBERS/Language=en-GB/Map", "Map"),
        ("es-ES/Map", "Language=es-es/Map"),
        ("Windspeed/Access=everyone/72", "Windspeed=72"),
        ("Bbox=1,2,3,4", "Bbox=1.0, 2, 3e0, 4"),
    ],
)
def test_spellings_of_one_name_share_a_key(one, other):
    derived = Name.parse(other, owner="Bombers", bbox=(5, 6, 7, 8))
    assert Name.parse(one, owner="Bombers").key == derived.key


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("a/b", "b/a"),
        ("a/b", "a%2Fb"),
        ("a/b", "a／b"),
        ("a=b", "a＝b"),
        ("Forest fire", "Fire"),
        ("Scenario ID=007", "Scenario ID=7"),
        ("Scenario ID=1e3", "Scenario ID=1000"),
        ("Scenario ID=FE", "Scenario ID=Flood extent"),
        ("Postcode=08001", "Postcode=8001"),
        ("Ref=" + "1" * 60, "Ref=" + "1" * 59 + "2"),
        ("Ref=" + "1" * 600, "Ref=" + "1" * 599 + "2"),
        ("Date=2019-04", "Date=2019-04-01"),
        ("es-ES/Map", "Map"),
        ("es-ES/en-GB/Map", "es-ES/Map"),
        ("Map/Bbox=1,2,3,4", "Map"),
    ],
)
def test_distinct_names_have_distinct_keys(one, other):
    assert Name.parse(one).key != Name.parse(other).key


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("Map/Access=country=FR", ("country=FR",)),
        ("Access=country=FR%2Fdiscipline=fire/Map", ("country=FR/discipline=fire",)),
        ("ACCESS = Police/Access=role=x/Status=Actual", ("Police", "role=x")),
        ("Road/Access/North", ()),
    ],
)
def test_access_elements_become_rules(text, rules):
    name = Name.parse(text)
    assert name.access == rules
    assert Name.parse(name.text).access == ()
    assert not Pattern.parse("{Police|FR}").matches(name)


@pytest.mark.parametrize(
    "text", ["Map/Access=country=FR/discipline=fire", "Map/Access=discipline=fire//Country=FR"]
)
def test_a_rule_cut_by_a_slash_is_refused(text):
    vocabulary = Vocabulary.builtin().extended([Term("Discipline", type="text")])
    for known in (None, vocabulary):
        with pytest.raises(NamingError, match="%2F"):
            Name.parse(text, known)


@pytest.mark.parametrize(
    "claim", ["Unit=Police", "unit/Police", "LU ID=Police", "Ｕnít = Police", "%55nit=Police"]
)
def test_a_name_cannot_claim_another_owner(claim):
    with pytest.raises(NamingError, match="another unit"):
        Name.parse(f"Map/{claim}", owner="Bombers")
    stored = Name.parse(f"Map/{claim}", owner="Bombers", lenient=True)
    assert not Pattern.parse("Unit=Police").matches(stored)


BAD_EVERYWHERE = [
    ("Windspeed/strong", "Windspeed needs a number"),
    ("Wind speed=inf", "Windspeed needs a number"),
    ("Windspeed=1e999", "Windspeed needs a number"),
    ("Windspeed=1e99999999999999999999", "Windspeed needs a number"),
    ("Windspeed=1_000", "Windspeed needs a number"),
    ("Casualties=12,500", "write 12500 or 12.500"),
    ("Status/Immediate", "Status needs one of 'Unknown', 'Actual', 'Exercise'"),
    ("Date/2019/13", "Date needs a date"),
    ("Date/01/04/2019", "Date needs a date"),
    ("Date=0000", "Date needs a date"),
    ("Datetime=9999-12-31T23:00-05:00", "Datetime needs a date"),
    ("Timestamp/24/00", "Timestamp needs a time"),
    ("Language=Catalan", "Language needs a tag"),
    ("Bbox=1,2,3", "Bbox needs west"),
    ("Bbox=0,5,1,4", "not on the globe"),
    ("Bbox=0,0,181,4", "not on the globe"),
    ("=5", "needs a field"),
    ("Depth=", "needs a field"),
    ("Depth==5", "%3D"),
    ("a}", "%7D"),
    ("a{b", "does not close"),
    ("a\x00b", "U+0000"),
    ("a%00b", "U+0000"),
    ("a\x1b[2J", "U+001B"),
    ("a\ud800", "U+D800"),
    ("a%ED%A0%80", "not UTF-8"),
]
BAD_NAMES = [
    ("", "empty"),
    (" / /", "empty"),
    ("Access=everyone", "empty"),
    ("Map/Access=", "no rule"),
    ("Map/Access=a<b", "%3C"),
    ("Depth<5", "only a pattern"),
    ("{a|b}", "only a pattern"),
    ("Bbox=1,2,3,4/Bbox=1,2,3,5", "twice"),
]
BAD_PATTERNS = [
    ("Access{a|b}", "access rule"),
    ("Map/access = x", "access rule"),
    ("Depth{5-1}", "backwards"),
    ("Temperature{-1--5}", "backwards"),
    ("Date{2019-05..2019-04-30}", "backwards"),
    ("Timestamp{22:00..06:00}", "backwards"),
    ("Depth{5-}", "cannot take the range"),
    ("Depth{5..2019-04}", "cannot take the range"),
    ("Casualties{1,000-2,000}", "ambiguous"),
    ("Depth>deep", "a number or an ISO date"),
    ("Status>Actual", "Status has no order"),
    ("Scenario ID{1-5}", "Scenario ID has no order"),
    ("Status{Actual|Maybe}", "Status needs one of"),
    ("{a||b}", "empty alternative"),
    ("{}", "empty alternative"),
    ("{a}b", "out of place"),
    ("{a|{b}}", "out of place"),
]


@pytest.mark.parametrize(("text", "cause"), BAD_EVERYWHERE + BAD_NAMES, ids=ascii)
def test_a_bad_name_is_refused_with_its_cause(text, cause):
    with pytest.raises(NamingError) as refusal:
        Name.parse(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(("text", "cause"), BAD_EVERYWHERE + BAD_PATTERNS, ids=ascii)
def test_a_bad_pattern_is_refused_with_its_cause(text, cause):
    with pytest.raises(NamingError) as refusal:
        Pattern.parse(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("parse", "limit", "build"),
    [
        (Name.parse, MAX_NAME_CHARACTERS, lambda size: "x" * size),
        (Pattern.parse, MAX_NAME_CHARACTERS, lambda size: "x" * size),
        (Name.parse, MAX_ELEMENTS, lambda size: "x/" * size),
        (Pattern.parse, MAX_ELEMENTS, lambda size: "x/" * size),
        (Pattern.parse, MAX_ALTERNATIVES, lambda size: "{" + "|".join("x" * size) + "}"),
    ],
)
def test_limits_from_both_sides(parse, limit, build):
    assert parse(build(limit)).text == build(limit).rstrip("/")
    with pytest.raises(NamingError, match=f"shorten it to {limit}") as refusal:
        parse(build(limit + 1))
    assert len(str(refusal.value)) < 200


def test_a_patterns_key_ignores_order_spelling_and_units():
    one = Pattern.parse("Police/{S2|S1}/Wind speed{50-100}/Status/Actual", units={"police"})
    other = Pattern.parse("Statut=Réel/Windspeed{5e1..100}/{Sentinel-1|S2}/{police}/Police")
    assert one.key == other.key
    assert one.words == {"police", "s1", "s2"}


def test_distinct_patterns_have_distinct_keys():
    texts = ["/", "a/b", "{a|b}", "a|b", "a=b", "a=1", "a>1", "a>=1", "a{1..2}", "a{1|2}", "a=1..2"]
    assert len({Pattern.parse(text).key for text in texts}) == len(texts)


def test_the_empty_pattern_is_spelled_as_a_slash():
    assert Pattern.parse(" // ").text == "/"


def test_stored_text_survives_a_field_gaining_a_type():
    vocabulary = Vocabulary.builtin().extended([Term("Draught", type="number")])
    with pytest.raises(NamingError):
        Name.parse("Port/Draught=deep", vocabulary)
    name = Name.parse("Port/Draught=deep", vocabulary, lenient=True)
    assert name.key == Name.parse("Port/Draught=deep").key
    assert Pattern.parse("Port/deep", vocabulary).matches(name)
    assert not Pattern.parse("Port/Draught=deep", vocabulary, lenient=True).matches(name)
    partly_fit = Pattern.parse("Draught{deep|9}", vocabulary, lenient=True)
    assert partly_fit.matches(Name.parse("Draught/9", vocabulary))
