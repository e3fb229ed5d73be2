import itertools

import pytest

from talaia.acl.cards import (
    MAX_ATTRIBUTES,
    MAX_ID_CHARACTERS,
    Revocation,
    UnitCard,
    checked_attributes,
    checked_unit_id,
)
from talaia.acl.directory import Directory
from talaia.acl.errors import BadUnit, Forged, Revoked
from talaia.acl.keys import Key
from talaia.naming import Vocabulary

CATALOGUE = Key(bytes(32))


@pytest.mark.parametrize(
    "unit",
    [
        *["", " ", "/", "everyone", "ÉVERYONE", "ｅｖｅｒｙｏｎｅ", "everyone/x", "a=b", "a＝b"],
        *["Flood", "s2", "Wind speed", "es-ES", "Unit", "%65veryone", "A%2FB", "%FF"],
        *["SDIS\x0066", "SDIS\u200b66", "SDIS\u202e66", "SDIS\ud800", "SDIS\ue000"],
        *["SDIS 66\u3164", "SDIS 66\ufe0f", "SDIS 66\u2800", "x" * (MAX_ID_CHARACTERS + 1)],
    ],
)
def test_an_id_that_could_be_mistaken_is_refused(unit):
    with pytest.raises(BadUnit):
        checked_unit_id(unit, Vocabulary.builtin())


@pytest.mark.parametrize(
    "unit",
    [
        "Πυροσβεστικό Σώμα",
        "AP-7/N-II",
        "100% Rescue",
        "Flood watch",
        "消防",
        "x" * MAX_ID_CHARACTERS,
    ],
)
def test_any_other_text_is_an_id(unit):
    assert checked_unit_id(f" {unit}\n", Vocabulary.builtin()) == unit


def test_spellings_of_one_attribute_are_merged():
    given = {"Discipline": ["Fire", " fire "], " discipline": ["Médical"]}
    assert checked_attributes(given) == {"discipline": ("Fire", "Médical")}


@pytest.mark.parametrize("name", ["unit", "Role", " workgroup ", "ACCESS", "", "a\x00"])
def test_an_attribute_cannot_stand_in_for_an_id_role_or_workgroup(name):
    with pytest.raises(BadUnit):
        checked_attributes({name: ["x"]})


def test_attribute_values_are_limited_in_number():
    most = [str(number) for number in range(MAX_ATTRIBUTES)]
    assert checked_attributes({"zone": most}) == {"zone": tuple(most)}
    with pytest.raises(BadUnit, match="at most"):
        checked_attributes({"zone": most, "country": ["ES"]})


def card(unit, key, serial):
    return UnitCard(CATALOGUE.public, unit, key, serial, {})


def test_cards_and_revocations_give_one_directory_in_any_order():
    rekeyed = card("Ferry", "new", 3)
    news = [
        ([card("Ferry", "old", 1)], {}),
        ([rekeyed, card("Ferry", "old", 1)], {}),
        ([card("Police", "key", 2)], {}),
        ([], {1: "signed"}),
        ([], {2: "signed"}),
    ]
    digests = set()
    for order in itertools.permutations(news):
        directory = Directory(CATALOGUE.public)
        for cards, revocations in order:
            directory.learn(cards, revocations)
        assert list(directory.active_cards()) == [rekeyed]
        assert directory.standing("FERRY", "new") == rekeyed
        for unit, key in (("Ferry", "old"), ("Police", "key")):
            with pytest.raises(Revoked):
                directory.standing(unit, key)
        digests.add(directory.revocations_digest)
    assert len(digests) == 1 and Directory(CATALOGUE.public).revocations_digest not in digests


def test_only_the_catalogue_issues_cards_and_revocations():
    directory, other = Directory(CATALOGUE.public), Key.generate()
    assert directory.open_revocation(CATALOGUE.sign(Revocation(7))) == 7
    with pytest.raises(Forged):
        directory.open_card(other.sign(card("Ferry", other.public, 1)))
    with pytest.raises(Forged):
        directory.open_revocation(other.sign(Revocation(7)))
    with pytest.raises(Forged):
        directory.standing("Ferry", other.public)
