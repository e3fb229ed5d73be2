"""An assessment as people read it: every result with the rule that produced it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from talaia.node.triage.answers import usable
from talaia.node.triage.facts import UNKNOWN, Fact
from talaia.node.triage.grading import membership, urgency, worst
from talaia.node.triage.inference import State, derive, infer
from talaia.node.triage.questions import open_questions
from talaia.node.triage.rulebook import Rule, Rulebook
from talaia.wire.api import triage as api
from talaia.wire.api.triage import Phase, Value


@dataclass(frozen=True, kw_only=True)
class Call:
    """What is known of a call. The officer's answers stand over the ship's."""

    officer: Mapping[str, Value | None] = field(default_factory=dict)
    ship: Mapping[str, Value] = field(default_factory=dict)
    drill: bool = False
    cancelled: bool = False
    override: Phase | None = None

    def given(self, book: Rulebook) -> dict[str, Value]:
        return self.from_ship(book) | usable(book, self.officer)

    def from_ship(self, book: Rulebook) -> dict[str, Value]:
        return usable(book, self.ship) | {"drill": self.drill, "cancelled": self.cancelled}

    def in_force(self, state: State) -> tuple[Phase, Phase]:
        """The phase and the worst case. An override never hides how bad it may be."""
        phase = self.override or state.phase
        return phase, worst(phase, state.worst_case)


def assess(book: Rulebook, call: Call, language: str = "en") -> api.Assessment:
    given = call.given(book)
    state, limits = infer(book, given, language), book.thresholds
    asked = [name for name, value in call.officer.items() if value == UNKNOWN]
    questions, follow_ups = open_questions(book, given, state, asked, language)
    # What to do follows the officer's phase, where that is not the rules' own.
    values = state.values | dict(zip(("phase", "worst_case"), call.in_force(state), strict=True))
    words = values | {
        name: fact.shown(values[name], language)
        for name, fact in book.facts.items()
        if name in values
    }

    def findings(rules: list[Rule]) -> list[api.Finding]:
        return [
            api.Finding(
                rule=rule.id,
                line=rule.line,
                text=rule.says.say(language, words),
                when=rule.when.text,
            )
            for rule in rules
            if rule.says
        ]

    def fired(kind: str) -> list[api.Finding]:
        return findings([rule for rule in book.rules[kind] if rule.when.test(values)])

    lowest, highest = state.total
    figures = {"total": span(state.total), "distress": limits.distress, "alert": limits.alert}
    by_total = limits.says.say(language, words | figures)
    return api.Assessment(
        phase=state.phase,
        worst_case=state.worst_case,
        total=state.total,
        boundary=state.boundary,
        membership=membership(highest, limits),
        worst_membership=membership(lowest, limits),
        reasons=[
            *findings(state.declared_by),
            api.Finding(rule="thresholds", line=limits.line, text=by_total),
        ],
        flags=fired("flag"),
        actions=fired("action"),
        questions=questions,
        follow_ups=follow_ups,
        profiles=list(_profiles(book, state, language)),
        facts=_items(book, call, state, language),
        scale=api.Scale(
            lowest=sum(lightest for _, lightest, _ in book.weighed),
            highest=sum(heaviest for _, _, heaviest in book.weighed),
            distress=limits.distress,
            alert=limits.alert,
        ),
        rules=book.id,
    )


def span(total: tuple[int, int]) -> str:
    return str(total[0]) if total[0] == total[1] else f"{total[0]}–{total[1]}"


def _items(book: Rulebook, call: Call, state: State, language: str) -> list[api.Item]:
    officer = usable(book, call.officer)
    by_ship_alone, _ = derive(book, call.from_ship(book))
    sources = {name: api.Source(kind="ship") for name in usable(book, call.ship)}
    sources |= {name: api.Source(kind="officer") for name in officer}
    # In the order of their derivation, so that what each rests on is already here.
    for name, rule in state.derived.items():
        using = {fact: sources[fact] for fact in rule.when.facts if fact in sources}
        of_ship = bool(using) and all(s.kind == "ship" or s.of_ship for s in using.values())
        sources[name] = api.Source(
            kind="rule", by=rule.id, line=rule.line, using=list(using), of_ship=of_ship
        )
    items = []
    for name, fact in book.facts.items():
        item = _item(fact, state.values.get(name), language)
        item.source = sources.get(name)
        if name in officer and by_ship_alone.get(name, officer[name]) != officer[name]:
            item.ship_says = fact.shown(by_ship_alone[name], language)
        items.append(item)
    return items


def _item(fact: Fact, value: Value | None, language: str) -> api.Item:
    choices = fact.samples() if fact.type in ("choice", "flag") else []
    return api.Item(
        fact=fact.id,
        label=fact.label.say(language),
        asks=fact.asks.say(language) if fact.asks else "",
        type=fact.type,
        options=[
            api.Option(value=each, label=fact.shown(each, language), weight=fact.weight_of(each))
            for each in choices
        ],
        profile=fact.profile,
        weights=fact.weights,
        value=value,
        shown="" if value is None else fact.shown(value, language),
        weight=fact.weight_of(value),
    )


def _profiles(book: Rulebook, state: State, language: str) -> Iterator[api.Profile]:
    for name, label in book.profiles.items():
        rows = [
            (lightest, weight or lightest, weight or heaviest, heaviest)
            for fact, lightest, heaviest in book.weighed
            if fact.profile == name
            for weight in [fact.weight_of(state.values.get(fact.id))]
        ]
        if rows:
            least, lowest, highest, most = map(sum, zip(*rows, strict=True))
            now, at_worst = urgency(highest, least, most), urgency(lowest, least, most)
            yield api.Profile(
                id=name,
                label=label.say(language),
                level=max(now, key=now.__getitem__),
                worst_case=max(at_worst, key=at_worst.__getitem__),
                membership=now,
                worst_membership=at_worst,
            )
