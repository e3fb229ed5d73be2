import json

from tests.cli.support import error_of, talaia
from tests.node.triage.support import NORDAVIND


def test_assessing_and_editing_the_rules_need_no_node(tmp_path):
    home = ("--home", tmp_path / "none")
    answers, rules = tmp_path / "answers.json", tmp_path / "ours.toml"
    answers.write_text(json.dumps(NORDAVIND | {"experience": None}), encoding="utf-16")
    found = json.loads(talaia("triage", "assess", answers, "--json", *home).stdout)
    assert (found["phase"], found["worst_case"], found["total"]) == (
        "uncertainty",
        "alert",
        [24, 27],
    )
    assert found["reasons"] and found["flags"] and found["questions"][0]["fact"] == "experience"

    text = talaia("triage", "rules", "show", "--built-in", *home).stdout
    rules.write_text(text.replace("alert = 25", "alert = 27"), encoding="utf-8-sig")
    shown = talaia("triage", "assess", answers, "--rules", rules, *home).stdout
    assert "Phase:      alert\nWorst case: alert\n" in shown and "27 is 67% alert" in shown

    rules.write_text(text.replace("age > 50", "agee > 50"), encoding="utf-8")
    line = text.partition("age > 50")[0].count("\n") + 1
    assert f"line {line}: 'agee' is not a fact" in error_of("triage", "rules", "check", rules)
    answers.write_text('{"event": "late"}')
    assert "line 1: 'late' is not an answer" in error_of("triage", "assess", answers)
    assert not (tmp_path / "none").exists()


def test_a_case_from_the_call_to_the_partner(owner, reader, tmp_path):
    answers = tmp_path / "answers.json"
    answers.write_text(json.dumps(NORDAVIND))
    id = owner.json("triage", "open", "Nordavind\x1b[2J", "Age=56", "--file", answers)["id"]
    assert "Total:      24–25" in owner.text("triage", "answer", id, "persons=")
    assert "reason" in owner.error("triage", "override", id, "distress")
    owner.run("triage", "override", id, "distress", "A cry was heard")
    product = owner.json("triage", "share", id, "--to", "country=FR")["product"]

    shown = reader.text("triage", "shared", product)
    assert "A cry was heard (the rules give alert)" in shown and "\x1b" not in shown
    assert "overridden by admin" in shown
    owner.run("triage", "close", id, "Found")
    assert "closed  distress  distress" in owner.text("triage", "list")
