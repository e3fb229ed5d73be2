"""Whatever is typed, parsing gives a result that reads back the same, or one line of refusal."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from talaia.naming import Name, NamingError, Pattern, encode

FRAGMENTS = [
    *"///////===<>{}|%-,.: \n／＝％｛\u0301\u2028\x00\ud800é¨",
    *("..", "%2F", "%20", "%FF", "%0A", "1", "04", "2019", "1e999", "1,000", "T10:30", "+02:00"),
    *("Date", "Timestamp", "Windspeed", "Status", "Actual", "Unit", "Bombers", "Access", "Bbox"),
    *("Language", "es-ES", "Flood", "Year", "Month", "Time", "Day", "0,0,1,1", "x"),
]


def parsed_or_none(parse, text, **options):
    try:
        return parse(text, **options)
    except NamingError as refusal:
        assert str(refusal).isprintable()
        return None


def check(text):
    """Returns whether the text was a name and whether it was a pattern."""
    name = parsed_or_none(Name.parse, text, owner="Bombers")
    stored = parsed_or_none(Name.parse, text, owner="Bombers", lenient=True)
    if name is not None:
        again = Name.parse(name.text, owner="Bombers")
        assert (again.text, again.key, again.tokens) == (name.text, name.key, name.tokens)
        assert (again.quantities, again.bbox, again.access) == (name.quantities, name.bbox, ())
        assert stored == name
        assert Pattern.parse(name.text, units={"bombers"}).matches(name), text
        assert b"\x00" not in (name.text + name.key).encode()
    pattern = parsed_or_none(Pattern.parse, text)
    if pattern is not None:
        assert Pattern.parse(pattern.text, lenient=True) == pattern
    return name is not None, pattern is not None


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text(st.characters(exclude_categories=())))
def test_any_unicode(text):
    check(text)
    check(encode(text))


def test_text_made_of_the_languages_own_pieces():
    rng = random.Random(1)
    outcomes = [
        check(rng.choice(["", "/"]).join(rng.choices(FRAGMENTS, k=rng.randint(1, 6))))
        for _ in range(20_000)
    ]
    for outcome in [(True, True), (False, True), (False, False)]:
        assert outcomes.count(outcome) > 200
