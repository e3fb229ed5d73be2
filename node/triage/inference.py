"""Forward chaining: derive facts until none is new, weigh them, and identify the state."""

from collections.abc import Mapping
from dataclasses import dataclass

from talaia.node.triage.grading import is_on_boundary, phase_of, worst
from talaia.node.triage.rulebook import Rule, Rulebook
from talaia.wire.api.triage import Phase, Value


@dataclass(frozen=True)
class State:
    # All that rules can test: what was given, derived and worked out.
    values: dict[str, Value]
    derived: dict[str, Rule]
    total: tuple[int, int]
    phase: Phase
    worst_case: Phase
    boundary: bool
    declared_by: list[Rule]


def derive(book: Rulebook, given: Mapping[str, Value]) -> tuple[dict[str, Value], dict[str, Rule]]:
    """The facts, and the rule behind each derived one. No rule changes what is already known."""
    values, derived = dict(given), dict[str, Rule]()
    waiting = book.rules["derive"]
    while True:
        unfired = []
        for rule in waiting:
            if not rule.when.test(values):
                unfired.append(rule)
                continue
            for name, value in rule.sets.items():
                if name not in values:
                    values[name], derived[name] = value, rule
        if len(unfired) == len(waiting):
            return values, derived
        waiting = unfired


def infer(book: Rulebook, given: Mapping[str, Value], language: str = "en") -> State:
    values, derived = derive(book, given)
    lowest, highest, critical = 0, 0, []
    for fact, lightest, heaviest in book.weighed:
        weight = fact.weight_of(values.get(fact.id))
        lowest += lightest if weight is None else weight
        highest += heaviest if weight is None else weight
        if weight == 1:
            critical.append(fact.label.say(language))
    values |= {"lowest": lowest, "highest": highest}
    values |= {"critical_count": len(critical), "critical_answers": ", ".join(critical)}
    # A state rule can only make a call more urgent than its total does.
    declared_by = [rule for rule in book.rules["state"] if rule.when.test(values)]
    declared = [rule.phase for rule in declared_by]
    phase = worst(phase_of(highest, book.thresholds), *declared)
    worst_case = worst(phase_of(lowest, book.thresholds), *declared)
    boundary = any(is_on_boundary(total, book.thresholds) for total in (lowest, highest))
    values |= {"phase": phase, "worst_case": worst_case, "boundary": boundary}
    return State(values, derived, (lowest, highest), phase, worst_case, boundary, declared_by)
