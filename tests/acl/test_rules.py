import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from talaia.acl.cards import UnitCard, checked_attributes, checked_unit_id
from talaia.acl.errors import BadRule, BadUnit
from talaia.acl.rules import (
    MAX_RULE_CHARACTERS,
    MAX_RULES,
    Grant,
    Reader,
    admitted_units,
    checked_rules,
    decide,
    idle_rule_warnings,
    rule_for,
)
from talaia.naming import Vocabulary


def reader(unit, workgroups=(), **attributes):
    return Reader.of(
        UnitCard("", unit, "", 1, checked_attributes(attributes)),
        {group: {unit, "Owner"} for group in workgroups},
        ["incident commander", "driver"],
    )


CATALANS, FRENCH, POLICE, ROAD = "Bombers d'Àger", "SDIS 66", "Gendarmerie", "AP-7/N-II"
READERS = [
    reader(CATALANS, ["ABCD1"], country=["ES"], discipline=["fire"]),
    reader(FRENCH, country=["FR"], discipline=["fire", "Médical"]),
    reader(POLICE, country=["FR"], discipline=["police"]),
    reader(ROAD),
]


@pytest.mark.parametrize(
    "rules, admitted",
    [
        (["everyone"], [CATALANS, FRENCH, POLICE, ROAD]),
        ([" Everyone "], [CATALANS, FRENCH, POLICE, ROAD]),
        (["country=FR"], [FRENCH, POLICE]),
        (["country=FR/discipline=fire"], [FRENCH]),
        ([" Discipline = FIRE // country = fr /"], [FRENCH]),
        (["everyone/country=ES"], [CATALANS]),
        (["country=ES", "discipline=police"], [CATALANS, POLICE]),
        (["discipline=medical"], [FRENCH]),
        (["discipline=medical/discipline=fire"], [FRENCH]),
        (["bombers  d'ager"], [CATALANS]),
        (["SDIS\N{NO-BREAK SPACE}66"], [FRENCH]),
        (["unit=SDIS 66"], [FRENCH]),
        (["AP-7/N-II"], [ROAD]),
        (["AP-7%2FN-II/role=driver"], [ROAD]),
        (["workgroup=abcd1"], [CATALANS]),
    ],
)
def test_a_rule_admits_exactly_those_it_names(rules, admitted):
    assert admitted_units("Owner", checked_rules(rules), READERS) == sorted(admitted)
    assert idle_rule_warnings("Owner", rules, READERS) == []


@pytest.mark.parametrize(
    "rule",
    [
        *["contry=FR", "country=F", "country=FR,ES", "country=FR/country=ES", "country=*", "FR"],
        *["every one", "everyone else", "all", "*", "everyone/", "unit=everyone"],
        *["country=everyone", "everyone=everyone", "country＝FR", "country%3DFR"],
        *["SDIS", "SDIS 6", "AP-7", "SDIS 66,Gendarmerie", "SDIS 66/Gendarmerie"],
        *["workgroup=ABCD", "workgroup=everyone", "workgroup=ABCD1/country=FR", "%20/role=x"],
    ],
)
def test_a_near_miss_admits_nobody_and_is_warned_of(rule):
    assert admitted_units("Owner", checked_rules([rule]), READERS) == []
    [warning] = idle_rule_warnings("Owner", [rule, "everyone"], READERS)
    assert rule in warning


@pytest.mark.parametrize(
    "rule",
    [
        *["", " ", "/", " / ", "=", "=FR", "country=", "workgroup=", "=everyone", "%20=%20"],
        *["country!=FR", "country>=FR", "country={FR|ES}", "country=FR|ES", "a=b=c"],
        *["role=pilot", "role=", "country=FR/role=a/role=b", "role=a/role=a"],
        *["SDIS\x0066", "every\u200bone", "\ud800", "%FF", "a\nb"],
    ],
)
def test_a_rule_that_cannot_be_read_is_an_error(rule):
    with pytest.raises(BadRule):
        checked_rules(["everyone", rule])


def test_no_rule_means_the_owner_alone():
    assert [each.unit for each in READERS if decide(FRENCH, [], each)] == [FRENCH]


@pytest.mark.parametrize(
    "rules, grant",
    [
        (["country=FR/role=Incident  Commander"], Grant(("incident commander",))),
        (["everyone/role=pilot", "SDIS 66/role=medic"], Grant(("medic", "pilot"))),
        (["everyone/role=pilot", "SDIS 66"], Grant()),
        (["everyone/role=pilot", "country=ES"], Grant(("pilot",))),
        (["country=ES/role=pilot"], None),
    ],
)
def test_a_role_narrows_only_its_own_rule(rules, grant):
    assert decide("Owner", rules, READERS[1]) == grant


def test_a_grant_covers_only_narrower_ones():
    whole, both, one = Grant(), Grant(("a", "b")), Grant(("a",))
    assert whole.covers(both) and both.covers(one) and one.covers(one)
    assert not (one.covers(both) or both.covers(whole))


def test_rules_are_limited_in_number_and_length():
    most = [f"Unit {number}" for number in range(MAX_RULES)]
    assert checked_rules([*most, " Unit 0 "]) == most
    assert checked_rules(["x" * MAX_RULE_CHARACTERS])
    for rules in ([*most, "One more"], ["x" * (MAX_RULE_CHARACTERS + 1)]):
        with pytest.raises(BadRule, match="at most"):
            checked_rules(rules)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.lists(st.sampled_from([*"/%=!|{<é \ue000\u0378", "2F", "FF", "everyone", "role", "x"])))
def test_any_accepted_id_can_be_named_in_a_rule_that_admits_only_it(pieces):
    try:
        unit = checked_unit_id("".join(pieces), Vocabulary.builtin())
    except BadUnit:
        return
    for rule in (unit, rule_for(unit), rule_for(unit, "a/b")):
        assert admitted_units("Owner", [rule], [*READERS, reader(unit)]) == [unit]
