import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from talaia.naming import NamingError, decode, encode, fold


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Pléiades", "PLEIADES"),
        ("Ple\u0301iades", "Pléiades"),
        ("  Forest \t\u00a0 fire ", "forest fire"),
        ("Straße", "STRASSE"),
        ("ΣΕΙΣΜΟΣ", "σεισμός"),
        ("Ευβοϊκός", "ευβοικος"),
        ("İzmir", "izmir"),
        ("Việt", "viet"),
        ("Ｆｌｏｏｄ", "flood"),
        ("ﬁre", "fire"),
    ],
)
def test_spellings_that_compare_equal(one, other):
    assert fold(one) == fold(other)


@pytest.mark.parametrize(
    ("one", "other"),
    [("мой", "мои"), ("が", "か"), ("कुल", "कल"), ("Forest fire", "Forestfire"), ("A", "Α")],
)
def test_spellings_that_stay_apart(one, other):
    assert fold(one) != fold(other)


def test_folding_twice_changes_nothing():
    folded = map(fold, map(chr, range(min(sys.maxunicode, 0x20000))))
    assert [text for text in folded if fold(text) != text] == []


def test_only_the_signs_of_the_language_are_encoded():
    assert encode("/=<>{}|% é&+") == "%2F%3D%3C%3E%7B%7D%7C%25 é&+"


@pytest.mark.parametrize(
    ("encoded", "text"),
    [("5%", "5%"), ("5%2", "5%2"), ("%zz", "%zz"), ("%2f", "/"), ("%252F", "%2F"), ("%C3%A9", "é")],
)
def test_decoding(encoded, text):
    assert decode(encoded) == text


def test_an_escape_that_is_not_utf8_says_how_to_write_a_percent_sign():
    with pytest.raises(NamingError, match="%25"):
        decode("50%de la zona")


@settings(derandomize=True, database=None, deadline=None)
@given(st.text("%/=<>{}|25Ffé "))
def test_decoding_undoes_encoding(text):
    assert decode(encode(text)) == text
