"""The rules: profiles, messages, the crew's tasks, and the proof that they leave no gap."""

import pytest

from talaia.formats.errors import FormatError
from talaia.node.evacuation import dispatch, orders, proof, tasks
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import LANGUAGES, NEEDS
from talaia.node.evacuation.phrases import phrases
from talaia.node.evacuation.policy import Policy, packaged_policy
from talaia.wire.api.evacuation import Report
from talaia.wire.errors import BadRequest
from tests.node.evacuation.support import after, crew, muster_of, person, plan_of, told

POLICY = packaged_policy()
WAITING = [(column, need) for column in NEEDS for need in NEEDS[column] if need != "normal"]
CHAIR = {"mobility": "walking_disability"}


def without(*ids):
    blocks = POLICY.text.split("\n\n")
    return Policy("\n\n".join(b for b in blocks if not any(f'id = "{id}"' in b for id in ids)))


@pytest.mark.parametrize(
    "values, profile",
    [
        ({}, ("follow_path", "1.1")),
        ({"medical": "NONE", "pregnancy": "normal"}, ("follow_path", "1.1")),
        *(({c: need}, ("wait_help", f"1.{n}")) for n, (c, need) in enumerate(WAITING, 2)),
        ({"mobility": "none; hearing impaired"}, ("wait_help", "1.10")),
        ({"medical": "asthma"}, ("wait_help", "1.13")),
        ({"medical": "normal"}, ("wait_help", "1.13")),
    ],
)
def test_each_profile_names_its_rule(values, profile):
    assert POLICY.profile(person("a", **values).health) == profile


def test_each_phase_sends_its_objects_once():
    muster = Muster(plan_of(), POLICY)
    for each in (
        person("p"),
        person("w", **CHAIR),
        crew("c", "A"),
        crew("d", "far", duty="master"),
    ):
        muster.register(each)
    steps = [
        (lambda: None, {}),
        (lambda: muster.set_status(1, "fire", False), {"c": ["1.2"], "d": ["1.2"]}),
        (
            lambda: orders.take_step(muster, muster.job_of("c"), "done", None, "crew"),
            {"c": ["1.2"]},
        ),
        (lambda: muster.set_phase(3), {}),
        (lambda: muster.set_phase(4), {"c": ["4.1"], "d": ["4.1"]}),
        (lambda: muster.set_phase(5), {id: ["5.1"] for id in "pwcd"}),
        (
            lambda: muster.set_status(2, "fire", False),
            {"p": ["6.2", "6.3"], "w": ["6.2", "6.5"], "c": ["6.7"]},
        ),
        (lambda: muster.set_status(1, "fire", False), {}),
        (lambda: muster.set_status(3, "fire", False), {id: ["7.2"] for id in "pwd"}),
        (lambda: muster.set_status(5, "fire", False), {}),
        (lambda: tasks.report_person(muster, "help_asked", "w"), {"w": ["8.4"], "c": ["8.2"]}),
        (lambda: orders.take_step(muster, muster.job_of("c"), "decline", None, ""), {"c": ["7.2"]}),
        (lambda: orders.report(muster, Report("delay", "near")), {"c": ["6.8"]}),
        (
            lambda: muster.set_status(0, None, False),
            {id: ["0.1"] for id in "pcd"} | {"w": ["0.1", "8.4"]},
        ),
    ]
    for number, (step, sent) in enumerate(steps):
        assert after(muster, step) == sent, number
        assert after(muster, lambda: muster.set_phase(muster.situation.phase)) == {}
    assert [task.kind for task in muster.tasks.values()] == ["help"]


@pytest.mark.parametrize(
    "language, fire, mark",
    [("en", "fire", "DRILL"), ("el", "πυρκαγιά", "ΑΣΚΗΣΗ"), ("fr", "incendie", "EXERCICE"),
     ("it", "incendio", "ESERCITAZIONE")],
)  # fmt: skip
def test_a_drill_is_marked_in_every_message_until_it_turns_real(language, fire, mark):
    muster = muster_of(person("a", language=language), emergency="Fire", drill=True)
    assert fire in told(muster, "a", "alert").text
    assert [sent.draft.text.split(".")[0] for sent in muster.inbox["a"]] == [mark] * 3
    assert after(muster, lambda: muster.set_status(2, "{path}", False)) == {
        "a": ["5.1", "6.2", "6.3"]
    }
    assert "{path}" in told(muster, "a", "alert").text and mark not in told(muster, "a").text


def test_every_text_exists_in_all_four_languages_with_the_same_placeholders():
    for rule in POLICY.on("say"):
        if POLICY.objects[rule.then.object].then.audience != "bridge":
            names = [sorted(rule.then.texts[language].names) for language in LANGUAGES]
            assert names == [names[0]] * 4, rule.id
    assert all(set(texts) == set(LANGUAGES) for texts in POLICY.words.values())
    assert all(all(phrases(language).values()) for language in LANGUAGES)


def test_a_blind_passenger_hears_every_message():
    muster = muster_of(person("a", mobility="visually_impaired"), person("b"))
    after(muster, lambda: tasks.report_person(muster, "help_asked", "a"))
    assert {s.draft.object: s.draft.speech for s in muster.inbox["a"]} == dict.fromkeys(
        ("5.1", "6.2", "6.5", "8.4"), True
    )
    assert not told(muster, "b").speech


@pytest.mark.parametrize(
    "other, chosen, rule",
    [
        (crew("other", "A"), "plain", "C.6"),
        (crew("other", "cabin"), "other", "C.6"),
        (crew("other", "A", language="en,el"), "other", "C.6"),
        (crew("other", "B", duty="Passenger assistance unit"), "other", "C.4"),
        (crew("other", "cabin", duty="master"), "plain", "C.6"),
        (crew("other", "cabin", duty="first_aid_unit"), "plain", "C.6"),
        (crew("other", "", language="el"), "plain", "C.6"),
    ],
)
def test_crew_are_chosen_by_role_distance_and_language(other, chosen, rule):
    task = muster_of(person("w", language="el", **CHAIR), crew("plain"), other).task_of("w")
    assert (task.crew, task.crew_rule) == (chosen, rule)


def test_help_is_promised_only_once_confirmed_and_ends_at_a_station():
    muster = muster_of(person("w", **CHAIR), person("next", "far", **CHAIR), crew("c"))
    task = muster.job_of("c")
    waiting = "w" if task.person == "next" else "next"
    assert "on the way" not in told(muster, task.person).text
    after(muster, lambda: orders.take_step(muster, task, "accept", None, "crew"))
    assert "on the way" in told(muster, task.person).text
    with pytest.raises(BadRequest):
        orders.take_step(muster, task, "done", "hall", "crew")
    after(muster, lambda: orders.take_step(muster, task, "done", None, "crew"))
    assert muster.states[task.person].mustered and muster.job_of("c").person == waiting
    assert [(line.thread, line.rule) for line in muster.changes.lines] == [("reports", "4.2.8.3.2")]


def test_crew_are_rerouted_too_and_an_escort_is_not_told_again_at_each_step():
    muster = muster_of(person("w", **CHAIR), crew("c", "A"))
    assert after(muster, lambda: muster.set_blocked("near", True)) == {"c": ["6.9"]}
    assert told(muster, "c").path == ("A", "far", "hall", "cabin")
    after(muster, lambda: orders.take_step(muster, muster.job_of("c"), "accept", None, "crew"))
    after(muster, lambda: muster.track("c", "cabin", 1))
    assert "Bring w (w) to A" in told(muster, "c").text
    for zone in ("hall", "far"):
        assert after(muster, *(lambda i=id, z=zone: muster.track(i, z, 2) for id in "wc")) == {}


def test_a_task_that_nobody_confirms_passes_on():
    muster = muster_of(person("w", **CHAIR), crew("near"), crew("far", "far"))
    for muster.now, holder in ((89, "near"), (90, "far"), (180, "far")):
        after(muster, lambda: dispatch.mark_overdue(muster))
        assert muster.task_of("w").crew == holder
    assert muster.task_of("w").overdue


def test_an_alarm_takes_crew_who_have_not_set_off():
    muster = muster_of(person("w", **CHAIR), person("fell"), crew("c"))
    after(muster, lambda: tasks.report_person(muster, "bracelet_event", "fell"))
    assert (muster.job_of("c").person, muster.task_of("w").state) == ("fell", "open")


def test_a_task_that_loses_its_crew_gets_another_at_once():
    people = [person("w", **CHAIR), person("lost", "moon"), person("fell")]
    muster = muster_of(*people, crew("c", "cabin"), crew("d", "B"))
    after(muster, lambda: tasks.report_person(muster, "bracelet_event", "fell"))
    assert [muster.job_of(id).person for id in "cd"] == ["fell", "w"]


@pytest.mark.parametrize(
    "blocked, words",
    [(["hall"], "Leave it now"), (["hall", "near", "far"], "Bring w (w) to cabin")],
)
def test_an_escort_is_never_told_to_stay_in_a_blocked_zone(blocked, words):
    muster = muster_of(person("w", "hall", **CHAIR), crew("c", "A"))
    after(muster, lambda: orders.take_step(muster, muster.job_of("c"), "reached", None, "crew"))
    after(muster, *(lambda zone=zone: muster.set_blocked(zone, True) for zone in blocked))
    assert words in told(muster, "c").text


def test_a_new_manifest_keeps_the_bracelets_that_it_does_not_mention():
    muster = muster_of(person("a", bracelet="B1"), person("b", bracelet="B2"))
    orders.replace_manifest(muster, [person("a"), person("b"), person("c", bracelet="B2")])
    assert [muster.identify(mark, "bracelet") for mark in ("B1", "B2")] == ["a", "c"]
    assert muster.people["b"].bracelet == ""


def test_braces_in_a_rules_text_stay_braces():
    policy = Policy(POLICY.text.replace('"Go to {station}: {path}', '"{{0}} {station}: {path}'))
    assert told(muster_of(person("a"), policy=policy), "a").text.startswith("{0} A")


def test_a_crowd_that_is_cut_off_takes_one_crew_member():
    people = [*(person(str(n)) for n in range(5)), crew("c", "far"), crew("d", "far")]
    muster = muster_of(*people, blocked=["hall"])
    assert len(muster.tasks) == 5 and len(muster.task_held) == 1


def test_crew_who_are_cut_off_lose_their_task():
    muster = muster_of(person("w", "far", **CHAIR), crew("c", "cabin"), blocked=["hall"])
    assert muster.task_of("c").kind == "trapped" and muster.task_held == {}


@pytest.mark.parametrize(
    "old, new, error",
    [
        ("medical == stretcher", "medical == strecher", "did you mean 'stretcher'"),
        ("medical == stretcher", "__import__('os')", "not a fact"),
        ('on = "bracelet_event"', 'on = "bracelet"', "did you mean 'bracelet_event'"),
        ("Go to {station}: {path}", "Go to {staton}: {path}", "did you mean 'station'"),
        ('object = "6.2"', 'object = "9.9"', "'9.9' is not"),
        ('open_task = "help"', 'open_task = "hazard"', "'hazard' is not"),
        ("urgency = 5", "urgncy = 5", "did you mean 'urgency'"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_line(old, new, error):
    with pytest.raises(FormatError, match=error) as caught:
        Policy(POLICY.text.replace(old, new, 1))
    assert caught.value.line == POLICY.text[: POLICY.text.index(old)].count("\n") + 1


def test_the_packaged_policy_has_no_gap():
    found = proof.prove(plan_of(A=1, B=5), POLICY, people=3)
    assert (found.ok, found.gaps, found.cut_off) == (True, [], {"hall": ["cabin"]})
    assert "With B blocked" in found.warnings[0]


@pytest.mark.parametrize(
    "policy, gap",
    [
        (lambda: without("4.1.6.5.4"), "no rule gives an instruction"),
        (lambda: without("2.2"), "no rule gives a route"),
        (lambda: without("2.8", "2.9", "2.10"), "no rule opens a crew task"),
        (lambda: without("1.3"), "No profile rule covers medical stretcher"),
        (lambda: Policy(POLICY.text.replace('say.it = "Raggiungete', "# ")), "no text in it"),
    ],
)
def test_the_proof_finds_what_an_edit_has_broken(policy, gap):
    assert any(gap in found for found in proof.policy_gaps(policy()))


def test_a_policy_with_a_gap_still_leaves_nobody_with_nothing():
    muster = muster_of(person("w", **CHAIR), policy=without("4.1.6.5.4", "1.6"))
    assert told(muster, "w").rule == "last_resort" and muster.task_of("w").kind == "escort"
