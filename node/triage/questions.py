"""Which question to put next.

Each possible answer is tried. First come the questions whose answer can move the phase or the worst
case furthest, then those that the `ask` rules want, in their order, then those with most points.
A question to which nobody knew the answer waits behind the rest.
"""

from collections.abc import Mapping, Sequence

from talaia.node.triage.facts import Fact
from talaia.node.triage.inference import State, infer
from talaia.node.triage.rulebook import Rule, Rulebook
from talaia.wire.api.triage import PHASES, Question, Value


def open_questions(
    book: Rulebook,
    given: Mapping[str, Value],
    state: State,
    asked: Sequence[str],
    language: str,
) -> tuple[list[Question], list[Question]]:
    """Those that bear on the phase, and the others that the rules want asked."""
    wanted: dict[str, Rule] = {}
    for rule in book.rules["ask"]:
        if rule.when.test(state.values):
            for name in rule.asks:
                wanted.setdefault(name, rule)
    places = {name: place for place, name in enumerate(wanted)}
    ranked = []
    for fact in book.facts.values():
        if fact.asks is None or fact.id in state.values or not (fact.weights or fact.id in wanted):
            continue
        swing, by = _swing(book, given, state, fact), wanted.get(fact.id)
        question = Question(
            fact=fact.id,
            asks=fact.asks.say(language),
            could_change=swing > 0,
            points=fact.weights[1] - fact.weights[0] if fact.weights else 0,
            rule=by.id if by else None,
            line=by.line if by else None,
            asked=fact.id in asked,
        )
        turn = asked.index(fact.id) if question.asked else -1
        rank = (turn, -swing, places.get(fact.id, len(places)), -question.points)
        ranked.append((rank, question))
    bearing, others = list[Question](), list[Question]()
    for _, question in sorted(ranked, key=lambda pair: pair[0]):
        bears = question.could_change or book.facts[question.fact].weights
        (bearing if bears else others).append(question)
    return bearing, others


def _swing(book: Rulebook, given: Mapping[str, Value], now: State, fact: Fact) -> int:
    """The most steps by which one answer moves the phase and the worst case, together."""
    step = PHASES.index
    outcomes = (infer(book, {**given, fact.id: value}) for value in fact.samples())
    return max(
        (
            abs(step(then.phase) - step(now.phase))
            + abs(step(then.worst_case) - step(now.worst_case))
            for then in outcomes
        ),
        default=0,
    )
