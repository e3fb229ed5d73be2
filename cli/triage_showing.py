"""Assessments and cases as lines for people."""

from talaia.cli.text import labelled, listed, moment
from talaia.node.triage.assessing import span
from talaia.wire.api import triage as api

_BAR = 12


def assessment_lines(found: api.Assessment, head: dict[str, str] | None = None) -> list[str]:
    """`head` replaces the lines that give the phase and the worst case."""
    scale = found.scale
    head = head or {"Phase": found.phase, "Worst case": found.worst_case}
    head["Total"] = (
        f"{span(found.total)} (distress up to {scale.distress}, alert up to {scale.alert})"
    )
    ends = zip(found.total, (found.worst_membership, found.membership), strict=True)
    graded = {
        f"{total} is " + " and ".join(f"{share:.0%} {p}" for p, share in shares.items() if share)
        for total, shares in ends
        if max(shares.values(), default=1) < 1
    }
    if graded:
        head["Boundary"] = "; ".join(sorted(graded))
    items = {item.fact: item for item in found.facts}
    disputed = [
        f"{item.label}: you answered {item.shown}, but the ship's data says {item.ship_says}."
        for item in found.facts
        if item.ship_says
    ]
    return [
        *labelled(head),
        *_section("Why", [_finding(each) for each in found.reasons]),
        *_section("Flags", [*map(_finding, found.flags), *disputed]),
        *_section("Ask next", [_question(each, items) for each in found.questions]),
        *_section("Also worth asking", [_question(each, items) for each in found.follow_ups]),
        *_section("Suggested actions", [_finding(each) for each in found.actions]),
        *_section("Weights (low is urgent)", _weights(found)),
        *_section(
            "Other facts",
            [
                f"{item.label}: {item.shown}{_source(item)}"
                for item in found.facts
                if item.weights is None and item.value is not None
            ],
        ),
    ]


def case_lines(case: api.Case, *, timeline: bool) -> list[str]:
    marks = {"DRILL": case.drill, "mayday cancelled": case.cancelled, "closed": case.closed}
    marked = listed(mark for mark, holds in marks.items() if holds)
    head = {
        "Case": f"{case.id}, {case.title}" + (f" ({marked})" if marked else ""),
        "Unit": case.unit,
        "Phase": case.phase,
        "Worst case": case.worst_case,
    }
    if made := case.override:
        head["Override"] = (
            f"by {made.account}: {made.reason} (the rules give {case.assessment.phase})"
        )
    head["Rules"] = case.rules + (" (others are now in force)" if case.rules_outdated else "")
    if case.same_vessel:
        head["Same vessel"] = "; ".join(
            f"case {each.id}, {each.title}, {each.phase}, worst case {each.worst_case}"
            + ", mayday cancelled" * each.cancelled
            for each in case.same_vessel
        )
    if case.shared_with:
        head["Shared with"] = f"{listed(case.shared_with)}, as product {case.product}"
    entries = [_entry(entry) for entry in case.timeline] if timeline else []
    return assessment_lines(case.assessment, head) + _section("Timeline", entries)


def _section(title: str, lines: list[str]) -> list[str]:
    return ["", f"{title}:", *(f"  {line}" for line in lines)] if lines else []


def _finding(finding: api.Finding) -> str:
    return f"{finding.text} [{finding.rule}, line {finding.line}]"


def _question(question: api.Question, items: dict[str, api.Item]) -> str:
    item = items.get(question.fact)
    values = "|".join(str(each.value).lower() for each in item.options) if item else ""
    marks = ["can change the phase"] * question.could_change + ["nobody knew"] * question.asked
    form = f"{question.fact}={values or (item.type.upper() if item else '')}"
    return f"{question.asks} {form}" + (f" ({listed(marks)})" if marks else "")


def _weights(found: api.Assessment) -> list[str]:
    weighed = [(item, item.weights) for item in found.facts if item.weights]
    width = max((len(item.label) for item, _ in weighed), default=0)
    room = min(_BAR, max((weights[1] for _, weights in weighed), default=0))
    lines = []
    for item, weights in weighed:
        low, high = weights if item.weight is None else (item.weight, item.weight)
        bar = ("#" * low + "?" * (high - low))[:room]
        answer = "not answered" if item.value is None else item.shown + _source(item)
        lines.append(f"{item.label:{width}}  {bar:{room}}  {span((low, high)):3}  {answer}")
    return lines


def _source(item: api.Item) -> str:
    source = item.source
    if source is None or not source.by:
        return ""
    if source.kind != "rule":
        return f" [{source.kind}: {source.by}]"
    whose = "the ship's " if source.of_ship else ""
    return f" [{source.by}, from {whose}{listed(source.using, 'what is not known')}]"


def _entry(entry: api.Entry) -> str:
    changes = listed(f"{c.fact}={'' if c.value is None else c.value}" for c in entry.changes)
    what = "; ".join(filter(None, (" ".join(entry.text.split()), changes)))
    state = f"[{entry.phase}, worst case {entry.worst_case}, {span(entry.total)}]"
    kind = entry.kind.replace("_", " ")
    return f"{moment(entry.at)} {kind} by {entry.by}{': ' if what else ''}{what} {state}"
