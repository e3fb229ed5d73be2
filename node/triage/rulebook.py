"""A triage rule file, read and checked."""

import functools
import hashlib
from dataclasses import dataclass, field
from importlib.resources import files

from talaia.formats import rules
from talaia.formats.errors import FormatError
from talaia.node.triage.fact_tables import read_facts
from talaia.node.triage.facts import Fact
from talaia.node.triage.words import Words, read_words
from talaia.wire.api.triage import PHASES, Phase, RuleSet, Value

MAX_RULES = 500

# Rules run in stages, and each stage sees what those before it have found.
_OF_CASE: rules.Facts = {"drill": rules.Flag(), "cancelled": rules.Flag()}
_OF_WEIGHTS: rules.Facts = {
    "lowest": rules.Number(),
    "highest": rules.Number(),
    "critical_count": rules.Number(),
    "critical_answers": rules.Text(),
}
_OF_STATE: rules.Facts = {
    "phase": rules.Choice(PHASES),
    "worst_case": rules.Choice(PHASES),
    "boundary": rules.Flag(),
}
_ALL = {**_OF_CASE, **_OF_WEIGHTS, **_OF_STATE}
# For each kind of rule: the facts that it sees beside the file's own, and its keys.
_KINDS: dict[str, tuple[rules.Facts, tuple[str, ...]]] = {
    "derive": (_OF_CASE, ("set",)),
    "state": ({**_OF_CASE, **_OF_WEIGHTS}, ("phase", "says")),
    "flag": (_ALL, ("says",)),
    "ask": (_ALL, ("ask",)),
    "action": (_ALL, ("says",)),
}


@dataclass(frozen=True, kw_only=True)
class Rule:
    id: str
    line: int
    when: rules.Condition
    says: Words | None = None
    sets: dict[str, Value] = field(default_factory=dict)
    asks: tuple[str, ...] = ()
    phase: Phase = "uncertainty"


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """The highest totals of two phases. `overlap` totals on each side lie partly in the other."""

    distress: int
    alert: int
    overlap: int
    line: int
    says: Words


@dataclass(frozen=True, kw_only=True)
class Rulebook:
    id: str
    name: str
    text: str
    thresholds: Thresholds
    profiles: dict[str, Words]
    facts: dict[str, Fact]
    # By kind, each in the order of the file.
    rules: dict[str, list[Rule]]

    @functools.cached_property
    def weighed(self) -> list[tuple[Fact, int, int]]:
        """Each fact that counts towards the total, with its lightest and heaviest weight."""
        return [(fact, *fact.weights) for fact in self.facts.values() if fact.weights]

    def described(self) -> RuleSet:
        return RuleSet(
            id=self.id,
            name=self.name,
            text=self.text,
            built_in=self.text == built_in_text(),
            facts=len(self.facts),
            rules=sum(map(len, self.rules.values())),
        )


@functools.cache
def built_in_text() -> str:
    return rules.rule_text(files(__package__).joinpath("rules.toml").read_bytes())


def built_in() -> Rulebook:
    return read_rulebook(built_in_text())


@functools.lru_cache(maxsize=8)
def read_rulebook(content: bytes | str) -> Rulebook:
    text = rules.rule_text(content)
    root = rules.read_rule_file(text)
    root.allow("name", "thresholds", "profiles", "fact", "rule")
    profiles = {}
    if "profiles" in root:
        table = root.table("profiles")
        profiles = {name: read_words(table, name) for name in table}
    facts = read_facts(root, profiles, _ALL)
    return Rulebook(
        id=hashlib.sha256(text.encode()).hexdigest()[:12],
        name=" ".join(root.text("name").split())[:200],
        text=text,
        thresholds=_thresholds(root.table("thresholds")),
        profiles=profiles,
        facts=facts,
        rules=_rules(root, facts),
    )


def _thresholds(table: rules.Table) -> Thresholds:
    table.allow("distress", "alert", "overlap", "says")
    distress, alert = table.integer("distress", most=10**4), table.integer("alert", most=10**4)
    if alert <= distress:
        raise table.error("`alert` must be above `distress`: a low total is urgent", "alert")
    return Thresholds(
        distress=distress,
        alert=alert,
        overlap=table.integer("overlap", 1, most=100),
        line=table.line,
        says=read_words(table, "says", ("total", "lowest", "highest", "distress", "alert")),
    )


def _rules(root: rules.Table, facts: dict[str, Fact]) -> dict[str, list[Rule]]:
    own = {name: fact.kind for name, fact in facts.items()}

    def seen_by(table: rules.Table) -> rules.Facts:
        return {**own, **_KINDS[table.choice("kind", _KINDS)][0]}

    tables = root.tables("rule")
    if len(tables) > MAX_RULES:
        raise tables[MAX_RULES].error(f"triage takes at most {MAX_RULES} rules")
    for table in tables:
        table.allow(*rules.RULE_KEYS, "kind", "set", "phase", "ask", "says")
    by_kind: dict[str, list[Rule]] = {kind: [] for kind in _KINDS}
    for rule in rules.read_rules(root, seen_by):
        table, kind = rule.table, rule.table.choice("kind", _KINDS)
        keys = _KINDS[kind][1]
        table.allow(*rules.RULE_KEYS, "kind", *keys)
        asks = table.texts("ask", [name for name, fact in facts.items() if fact.asks])
        if "ask" in keys and not asks:
            raise table.error("`ask` must list the facts to ask for", "ask")
        phase = table.choice("phase", PHASES) if "phase" in keys else PHASES[0]
        by_kind[kind].append(
            Rule(
                id=rule.id,
                line=rule.line,
                when=rule.when,
                says=read_words(table, "says", seen_by(table)) if "says" in keys else None,
                sets=_values(table.table("set"), facts) if "set" in keys else {},
                asks=asks,
                phase=PHASES[PHASES.index(phase)],
            )
        )
    return by_kind


def _values(table: rules.Table, facts: dict[str, Fact]) -> dict[str, Value]:
    values = {}
    for name in table:
        if name not in facts:
            raise table.error(rules.unknown("a fact that can be set", name, facts), name)
        try:
            values[name] = facts[name].checked(table.raw(name))
        except FormatError as error:
            raise table.error(error.cause, name) from None
    if not values:
        raise table.error("`set` is empty")
    return values
