"""Seeded runs that hold both indexes to the plain matcher."""

import gc
import pickle
import random
import tracemalloc

import pytest
from pyroaring import BitMap, FrozenBitMap

from talaia.naming import (
    Name,
    NameIndex,
    NamingError,
    Pattern,
    SubscriptionIndex,
    Term,
    Vocabulary,
    affected_by,
    column,
    name_index,
)

LABELS = ["Fire", "Wildfire", "Flood", "Girona", "Gerona", "Catalonia", "Actual", "es-ES", "Police"]
OWNERS = ["Police", "Bombers"]
DATES = [
    *("2019", "2020", "2019-02", "2019-04", "2019-12", "2019-04-01", "2019-04-30", "2019-05-01"),
    *("2019-04-30T23:59", "2019-05-01T01:00:30+02:00"),
]
NUMBERS = ["-3", "0", "0.1", "0,5", "1", "2", "2.5", "7", "1e1", "2019"]
VALUES = {
    "Windspeed": NUMBERS,
    "Date": DATES,
    "Timestamp": ["6", "06:00", "06:00:30", "06:01", "12:00+02:00", "23:59:59.5"],
    "Depth": [*NUMBERS[:4], *DATES[:5], "deep"],
    "Hazard type": ["Fire", "Forest fire", "Flash flood", "Hail"],
}
CHANGES = [
    [Term("Catalonia"), Term("Girona", aliases=("Gerona",), broader=("Catalonia",))],
    [Term("Depth", type="number"), Term("Hail", broader=("Flood",))],
]


@pytest.fixture
def small_steps(monkeypatch):
    """Makes deep trees and long sweeps out of a few hundred entries."""
    monkeypatch.setattr(column, "LEAF_ENTRIES", 4)
    monkeypatch.setattr(column, "BRANCH_CHILDREN", 3)
    monkeypatch.setattr(name_index, "_SWEEP_STEPS_PER_REMOVAL", 15)


def some_box(rng):
    west, east = rng.choices([-180, -170, -10, 0, 10, 170, 180], k=2)
    south, north = sorted(rng.choices([-90, -10, 0, 10, 90], k=2))
    return f"{west},{south},{east},{north}"


def some_name(rng):
    elements = [*rng.sample(LABELS, rng.randint(1, 4)), f"Ref=r{rng.randrange(40)}"]
    for field in rng.choices(list(VALUES), k=rng.randint(0, 5)):
        elements.append(f"{field}={rng.choice(VALUES[field])}")
    if rng.random() < 0.6:
        elements.append(f"Bbox={some_box(rng)}")
    return "/".join(elements), rng.choice(OWNERS)


def some_condition(rng):
    field = rng.choice(list(VALUES))
    a, b, c = rng.choices(VALUES[field], k=3)
    return rng.choice(
        [
            rng.choice(LABELS),
            "{" + "|".join(rng.sample(LABELS, 2)) + "}",
            f"Ref=r{rng.randrange(40)}",
            f"{field}={a}",
            f"{field}{rng.choice(['<', '<=', '>', '>='])}{a}",
            f"{field}{{{a}..{b}}}",
            f"{field}{{{a}..{b}|{c}}}",
            f"Bbox{{{some_box(rng)}}}",
            f"Bbox{{{some_box(rng)}|{some_box(rng)}}}",
        ]
    )


def some_pattern(rng):
    while True:
        text = "/".join(some_condition(rng) for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3])))
        try:
            return Pattern.parse(text).text
        except NamingError:
            continue


def read_name(entry, vocabulary):
    return Name.parse(entry[0], vocabulary, owner=entry[1], lenient=True)


def read_pattern(text, vocabulary):
    return Pattern.parse(text, vocabulary, units={"police"}, lenient=True)


def assert_both_outcomes_are_common(matched, compared):
    assert 0.1 < matched / compared < 0.6


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("seed", range(6))
def test_the_name_index_agrees_with_the_plain_matcher(seed):
    rng, vocabulary, index = random.Random(seed), Vocabulary.builtin(), NameIndex()
    entries, names, number = {}, {}, 0
    matched = compared = 0
    for change, chance_to_add in zip([[], *CHANGES], [0.8, 0.5, 0.35], strict=True):
        vocabulary = vocabulary.extended(change)
        for known, entry in entries.items():
            if (name := read_name(entry, vocabulary)) != names[known]:
                if known % 2:
                    index.add(known, name)
                else:
                    index.replace(known, names[known], name)
                names[known] = name
        for _ in range(400):
            if rng.random() < chance_to_add or not names:
                number += rng.choice([1, 1, 2, 70_000])
                entries[number] = some_name(rng)
                names[number] = read_name(entries[number], vocabulary)
                index.add(number, names[number])
            else:
                gone = rng.choice(list(names))
                del entries[gone], names[gone]
                index.remove(gone)
                if rng.random() < 0.05:
                    entries[gone] = some_name(rng)
                    names[gone] = read_name(entries[gone], vocabulary)
                    index.add(gone, names[gone])
            pattern = read_pattern(some_pattern(rng), vocabulary)
            expected = BitMap(known for known, name in names.items() if pattern.matches(name))
            within = FrozenBitMap([0, *list(names)[::2]])
            assert index.search(pattern) == expected, pattern.text
            assert index.search(pattern, within) == expected & within, pattern.text
            assert len(index) == len(names)
            matched, compared = matched + len(expected), compared + len(names)
        index = pickle.loads(pickle.dumps(index))
    assert_both_outcomes_are_common(matched, compared)


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("seed", range(6))
def test_the_subscription_index_agrees_with_the_plain_matcher(seed):
    rng, vocabulary, index = random.Random(seed), Vocabulary.builtin(), SubscriptionIndex()
    patterns = {}
    matched = compared = 0
    for change, chance_to_add in zip([[], *CHANGES], [0.9, 0.6, 0.2], strict=True):
        vocabulary = vocabulary.extended(change)
        for key, pattern in patterns.items():
            patterns[key] = read_pattern(pattern.text, vocabulary)
            index.add(key, patterns[key])
        for _ in range(400):
            key = ("unit", rng.randrange(400))
            if rng.random() < chance_to_add:
                patterns[key] = read_pattern(some_pattern(rng), vocabulary)
                index.add(key, patterns[key])
            else:
                patterns.pop(key, None)
                index.remove(key)
            name = read_name(some_name(rng), vocabulary)
            expected = {key for key, pattern in patterns.items() if pattern.matches(name)}
            assert index.match(name) == expected, name.text
            assert len(index) == len(patterns)
            matched, compared = matched + len(expected), compared + len(patterns)
    assert_both_outcomes_are_common(matched, compared)


@pytest.mark.parametrize(
    "terms",
    [
        *CHANGES,
        [Term("Fire", aliases=("Girona",))],
        [Term("Depth", type="time")],
        [Term("Status", choices=("Catalonia",))],
        [Term("Depth", type="choice", choices=("Actual",))],
        [Term("Brigade", aliases=("Bombers",))],
        [Term("Disaster"), Term("Fire", broader=("Disaster",))],
    ],
)
def test_every_name_that_new_terms_change_is_found_without_parsing(terms):
    rng, old = random.Random(1), Vocabulary.builtin()
    new = old.extended(terms)
    entries = [some_name(rng) for _ in range(300)]
    changed = {entry for entry in entries if read_name(entry, old) != read_name(entry, new)}

    for is_affected in (affected_by(old, new), affected_by(new, old)):
        assert changed and changed <= {entry for entry in entries if is_affected(*entry)}
        assert not is_affected("Scenario/Earthquake/Windspeed=3", "Ferry")


def test_a_new_place_in_a_tree_affects_no_name():
    old = Vocabulary.builtin()

    assert affected_by(old, old.extended([Term("Scenario", children=("Flood",))])) is None


@pytest.mark.parametrize("text", ["/", "Flood", "Windspeed>0"])
def test_a_search_result_belongs_to_the_caller(text):
    index, within = NameIndex(), BitMap(range(20))
    for number in range(20):
        index.add(number, Name.parse("Flood/Windspeed=1"))
    index.search(Pattern.parse(text)).clear()
    index.search(Pattern.parse(text), within).clear()
    assert index.search(Pattern.parse(text)) == within == BitMap(range(20))


def test_the_highest_number_and_an_unknown_one():
    index = NameIndex()
    index.add(2**32 - 1, Name.parse("Date=9999/Bbox=0,0,1,1"))
    index.remove(5)
    assert list(index.search(Pattern.parse("Date>2019/Bbox{0,0,1,1}"))) == [2**32 - 1]


@pytest.mark.parametrize(
    ("kind", "parse"), [(NameIndex, Name.parse), (SubscriptionIndex, Pattern.parse)]
)
def test_removed_entries_give_their_memory_back(kind, parse):
    entries = [parse(f"Map/id{n}/f{n}=v/g{n}={n}/Bbox=0,0,{n / 100},1") for n in range(1500)]
    index, held = kind(), []
    tracemalloc.start()
    try:
        for number, entry in enumerate(entries):
            index.add(number, entry)
            if number >= 100:
                index.remove(number - 100)
            if number in (300, 1499):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] < 1.5 * held[0]
