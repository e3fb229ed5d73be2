"""The built-in rules, as plain functions of answers."""

import itertools
import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from talaia.formats.errors import FormatError
from talaia.formats.ship.mayday import Mayday
from talaia.node.triage.answers import read_answers
from talaia.node.triage.assessing import Call, assess
from talaia.node.triage.grading import membership
from talaia.node.triage.rulebook import built_in, built_in_text, read_rulebook
from talaia.node.triage.ship_data import stated_in
from tests.node.triage.support import CALMEST, NORDAVIND, SAMPLES

WEIGHTS = {name: table for name, table in SAMPLES["weights"].items() if isinstance(table, dict)}
WEIGHTS["persons"] = {0: 2, 1: 2, 2: 1, 1373: 1}
WEIGHTS["age"] = {0: 1, 17.9: 1, 18: 2, 55: 2, 55.5: 1, 56: 1}


def assessed(answers, book=None, **more):
    return assess(book or built_in(), Call(officer=answers, **more))


def rules_of(findings):
    return [each.rule for each in findings]


def facts_of(questions):
    return [each.fact for each in questions]


def without(answers, *names):
    return {name: value for name, value in answers.items() if name not in names}


def edited(old, new):
    assert built_in_text().count(old) >= 1
    return built_in_text().replace(old, new, 1)


@pytest.mark.parametrize("case", SAMPLES["cases"], ids=lambda case: case["why"][:40])
def test_the_sample_calls(case):
    found = assessed(read_answers(json.dumps(case).encode(), built_in()))
    assert (list(found.total), found.phase) == (case["total"], case["phase"])
    assert set(facts_of(found.questions)) == set(WEIGHTS) - set(case["answers"])


def test_any_call_follows_the_tables():
    def by_total(total):
        return "distress" if total <= 17 else "alert" if total <= 25 else "uncertainty"

    chance, seen = random.Random(8), set()
    for _ in range(400):
        share = chance.choice((0.3, 0.8, 1))
        answers = {n: chance.choice(list(w)) for n, w in WEIGHTS.items() if chance.random() < share}
        possible = [[w[answers[n]]] if n in answers else w.values() for n, w in WEIGHTS.items()]
        lowest, highest = sum(map(min, possible)), sum(map(max, possible))
        expected = (by_total(highest), by_total(lowest))
        if answers.get("event") == "mayday" and answers.get("persons") != 0:
            expected = ("distress", "distress")
        found = assessed(answers)
        assert (found.total, (found.phase, found.worst_case)) == ((lowest, highest), expected)
        seen.add(expected)
    assert len(seen) == 6


def test_a_mayday_is_distress_unless_the_vessel_is_known_to_be_empty():
    mayday = CALMEST | {"event": "mayday"}
    for answers in (mayday, without(mayday, "persons"), mayday | {"persons": "unknown"}):
        found = assessed(answers)
        assert (found.phase, rules_of(found.reasons)) == ("distress", ["mayday", "thresholds"])
    empty = assessed(mayday | {"persons": 0})
    assert empty.phase == "uncertainty" and "empty-mayday" in rules_of(empty.flags)


@pytest.mark.parametrize(
    "change, flags",
    [
        ({}, []),
        ({"age": 50}, []),
        ({"age": 51}, ["lone-person-over-50"]),
        ({"age": 51, "persons": None}, []),
        ({"medical": "injury_suspected"}, ["injury-on-missing-vessel", "critical-answer"]),
        ({"medical": "injury_suspected", "event": "medical"}, ["critical-answer"]),
        ({"weather": "hazardous"}, ["critical-answer"]),
    ],
)
def test_flags_warn_and_leave_the_phase(change, flags):
    found = assessed(CALMEST | change)
    assert (rules_of(found.flags), found.phase) == (flags, "uncertainty")


def test_every_finding_points_at_its_rule():
    found, lines = assessed(NORDAVIND), built_in_text().split("\n")
    for each in (*found.flags, *found.actions):
        assert lines[each.line - 1 : each.line + 1] == ["[[rule]]", f'id = "{each.rule}"']
    assert lines[found.reasons[0].line - 1] == "[thresholds]"
    assert rules_of(found.actions) == ["investigate", "confirm-report", "medical-advice"]


def test_rules_chain_whatever_their_order():
    first = '[[rule]]\nid = "x"\nkind = "derive"\nwhen = "weather == hazardous"\n'
    first += 'set.hazards = "known"\n'
    book = read_rulebook(edited("[[rule]]", first + "[[rule]]"))
    found = assessed({"wind_knots": 34}, book)
    hazards = next(each for each in found.facts if each.fact == "hazards")
    assert (hazards.value, hazards.source.by, hazards.source.using) == ("known", "x", ["weather"])
    assert found.total == (11, 28)
    assert assessed({"wind_knots": 34, "weather": "no_hazard"}, book).total == (14, 33)


@pytest.mark.parametrize(
    "answers, first",
    [
        ({}, ["event"]),
        ({"event": "mayday"}, ["persons", "location", "medical"]),
        ({"event": "overdue"}, ["location", "vessel_id", "persons", "weather"]),
        ({"event": "mayday", "incident": "missing_vessel", "persons": 1}, ["age"]),
        ({"event": "medical"}, ["location", "source", "medical", "weather"]),
        ({"event": "overdue", "location": "unknown"}, ["vessel_id"]),
        ({"event": "technical_or_fire", "incident": "diving"}, ["location", "persons", "medical"]),
    ],
)
def test_the_next_question_follows_the_incident(answers, first):
    assert facts_of(assessed(answers).questions)[: len(first)] == first


def test_a_question_that_can_change_the_phase_comes_before_the_incidents_own():
    found = assessed(without(NORDAVIND, "vessel_id", "experience"))
    assert found.total == (24, 28)
    assert [(q.fact, q.could_change) for q in found.questions] == [
        ("experience", True),
        ("vessel_id", False),
    ]
    assert "hours_since_contact" in facts_of(found.follow_ups)


def test_a_total_on_a_boundary_shows_as_one():
    limits = built_in().thresholds
    grades = {total: membership(total, limits) for total in range(11, 34)}
    assert [total for total, grade in grades.items() if max(grade.values()) < 1] == [17, 18, 25, 26]
    assert all(sum(grade.values()) == pytest.approx(1) for grade in grades.values())
    found = assessed(NORDAVIND)
    assert found.boundary and not assessed(CALMEST).boundary
    assert found.membership == {"distress": 0, "alert": 0.33, "uncertainty": 0.67}


def test_profiles_are_graded_now_and_at_worst():
    found = assessed({"event": "mayday", "source": "on_board", "vessel_id": "known"})
    assert {each.id: (each.level, each.worst_case) for each in found.profiles} == {
        "call": ("high", "high"),
        "people": ("low", "high"),
        "vessel": ("medium", "high"),
        "place": ("low", "high"),
    }


def test_actions_follow_an_override_and_the_assessment_does_not():
    found = assessed(CALMEST, override="distress")
    assert found.phase == "uncertainty" and "start-action-plan" in rules_of(found.actions)


def test_every_built_in_text_is_in_three_languages_with_the_same_placeholders():
    book = built_in()
    texts = [book.thresholds.says, *book.profiles.values()]
    texts += [rule.says for rule in itertools.chain(*book.rules.values())]
    for fact in book.facts.values():
        texts += [fact.label, fact.asks, *(answer.label for answer in fact.answers.values())]
    for words in filter(None, texts):
        assert list(words.by_language) == ["en", "es", "fr"]
        assert len({frozenset(each.names) for each in words.by_language.values()}) == 1
    assert assess(book, Call(), "fr-FR").questions[0].asks == "Que s’est-il passé ?"
    assert assess(book, Call(), "el").questions[0].asks == "What has happened?"


@pytest.mark.parametrize(
    "facts, answered",
    [
        ({}, {}),
        ({"passengers": 10}, {}),
        ({"passengers": 0, "crew": 0}, {}),
        ({"passengers": 0, "crew": 1}, {"persons": 1}),
        ({"injured": 0}, {}),
        ({"injured": 1}, {"medical": "injury_suspected"}),
        ({"wind_speed_knots": 5, "wave_height_metres": 0.5, "visibility_km": 20}, {}),
        ({"wave_height_metres": 4}, {"weather": "hazardous"}),
        ({"weather": "Storm"}, {}),
        ({"latitude": 0, "longitude": 0}, {"location": "position"}),
        ({"mmsi": 0}, {}),
        ({"call_sign": "EAMR"}, {"vessel_id": "known"}),
    ],
)
def test_a_ships_data_answers_only_what_it_really_says(facts, answered):
    stated = stated_in(Mayday(**facts), datetime.now(UTC), by_ship=False)
    found = assess(built_in(), Call(ship=stated))
    weighed = {each.fact: each.value for each in found.facts if each.weight}
    assert (weighed, found.phase) == ({"event": "mayday"} | answered, "distress")


def test_an_old_position_is_flagged_and_an_incident_is_never_guessed():
    now = datetime.now(UTC)
    old = Mayday(latitude=1, longitude=2, position_time=now - timedelta(hours=2))
    found = assess(built_in(), Call(ship=stated_in(old, now, by_ship=True)))
    assert "120 minutes" in found.flags[-1].text
    for text, incident in (("Fire, car deck", "fire"), ("No fire", None)):
        assert stated_in(Mayday(incident_type=text), now, by_ship=True)["incident"] == incident


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_answers_are_read_as_people_type_them(encoding):
    typed = '{" Event ": "OVERDUE",\r\n"Vessel ID": "Known", "age": " 55,5", "persons": 1.0, "medical": "injury suspected", "weather": null, "hazards": ""}'  # noqa: E501
    assert read_answers(typed.encode(encoding), built_in()) == {
        "event": "overdue",
        "vessel_id": "known",
        "age": 55.5,
        "persons": 1,
        "medical": "injury_suspected",
        "weather": None,
        "hazards": None,
    }


@pytest.mark.parametrize(
    "member, cause",
    [
        ('"wether": "hazardous"', "did you mean 'weather'"),
        ('"weather": "hazardus"', "did you mean 'hazardous'"),
        ('"weather": 1', "write one of hazardous"),
        ('"persons": -1', "from 0 to"),
        ('"persons": 1.5', "whole number"),
        ('"persons": true', "whole number"),
        ('"persons": "1,373"', "ambiguous"),
        ('"persons": "1.000"', "ambiguous"),
        ('"age": NaN', "a number"),
        ('"age": [50]', "a number"),
        ('"event": "mayday"', "answered twice"),
        ('"EVENT": "mayday"', "answered twice"),
        ('"age" 5', "broken JSON"),
    ],
)
def test_a_wrong_answer_is_refused_with_its_line(member, cause):
    with pytest.raises(FormatError, match=cause) as raised:
        read_answers(f'{{\n"event": "overdue",\n{member}\n}}'.encode(), built_in())
    assert raised.value.line == 3


@pytest.mark.parametrize("text", ["", "[]", "{} {}", '{"age": 3, "answers": {}}'])
def test_a_file_that_is_not_one_set_of_answers_is_refused(text):
    with pytest.raises(FormatError):
        read_answers(text.encode(), built_in())


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("alert = 25", "alert = 17", "must be above"),
        ('"persons == 1 and age > 50"', '"person == 1"', "did you mean 'persons'"),
        ('"source == third_party"', '"phase == alert"', "'phase' is not a fact"),
        ('kind = "state"', 'kind = "stat"', "did you mean 'state'"),
        ('phase = "distress"', 'phase = "distres"', "did you mean 'distress'"),
        ('phase = "distress"', 'ask = "age"', "not a key here"),
        ('trust = "low"', 'trust = "lo"', "did you mean 'low'"),
        ('trust = "low"', "lowest = 3", "not a fact that can be set"),
        ('ask = ["event"]', 'ask = ["trust"]', "not a value of `ask`"),
        ("aged {age}", "aged {years}", "not a placeholder"),
        ("mayday = { weight = 1, ", "mayday = { ", "has no weight"),
        ("mayday = { weight = 1, ", "mayday = { weigth = 1, ", "did you mean 'weight'"),
        ("mayday = { weight = 1, ", "mayday = { weight = 0, ", "from 1 to 100"),
        ("answers.mayday", "answers.unknown", "no answer"),
        ("{ below = 18,", "{ below = 60,", "must rise"),
        ("{ up_to = 1, weight = 2 }, { weight = 1 }", "{ up_to = 1, weight = 2 }", "the last"),
        ('id = "source"', 'id = "event"', "already in use"),
        ('id = "source"', 'id = "lowest"', "already in use"),
        ('profile = "call"', 'profile = "cal"', "did you mean 'call'"),
    ],
)
def test_a_fault_in_the_rules_names_its_line(old, new, cause):
    with pytest.raises(FormatError, match=cause) as raised:
        read_rulebook(edited(old, new))
    assert raised.value.line == built_in_text().partition(old)[0].count("\n") + 1
