"""The evacuation policy: event-condition-action rules, read from data and checked."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from talaia.formats.rules import (
    RULE_KEYS,
    Facts,
    Rule,
    Table,
    Template,
    Values,
    read_rule_file,
    read_rules,
    rule_text,
)
from talaia.node.evacuation.facts import (
    EVENTS,
    INCIDENTS,
    PLACEHOLDERS,
    SLOTS,
    STANDING_TASKS,
    UNRECOGNISED,
    ZONE_TASKS,
)
from talaia.node.evacuation.people import LANGUAGES, NEEDS, Health, keyword
from talaia.wire.api.evacuation import Assignment

# Named in place of a rule where the policy has none that applies.
LAST_RESORT = "last_resort"
CONFIRM_WITHIN_S = 90
_KEYS = {
    "assign": (),
    "route": ("detour_metres",),
    "block": (),
    "open_task": ("urgency", "one_crew_per_zone"),
    "send_crew": ("extra_metres", "language_metres", "confirm_within_s"),
    "compose": ("type", "sender", "audience", "layout", "channel", "slot", "broadcast"),
    "say": ("object", "attach", "bracelet"),
}
_TYPES = ("none", "alert", "warning", "notification", "feedback", "conversation")
_PARTIES = ("none", "system", "bridge", "crew", "passengers", "everyone")
_LAYOUTS = ("text", "visual", "voice", "vibration")
_NEEDED_WORDS = (
    "drill",
    "then",
    "to",
    "deck",
    "unspecified",
    "none",
    "someone",
    "muster_list",
    LAST_RESORT,
)
_MOST_REMEMBERED = 20_000


class Profile(NamedTuple):
    assignment: Assignment
    rule: str


class Routing(NamedTuple):
    detour_metres: float


class Opening(NamedTuple):
    kind: str
    urgency: int
    one_crew_per_zone: bool


class Sending(NamedTuple):
    extra_metres: float
    language_metres: float
    confirm_within_s: float


class MessageObject(NamedTuple):
    name: str
    type: str
    sender: str
    audience: str
    layout: tuple[str, ...]
    channel: str
    slot: str
    broadcast: bool


class Wording(NamedTuple):
    object: str
    texts: dict[str, Template]
    attach: tuple[str, ...]
    bracelet: str


@dataclass(frozen=True, eq=False)
class Eca:
    """`then` is what the action's key and its companions say."""

    id: str
    action: str
    on: tuple[str, ...]
    rule: Rule
    then: Any

    def holds(self, facts: Values) -> bool:
        return bool(self.rule.when.test(facts))


class Policy:
    def __init__(self, content: bytes | str) -> None:
        self.text = rule_text(content)
        root = read_rule_file(self.text)
        root.allow("rule", "words")
        self.words = _words(root.table("words"))
        self.rules = [_eca(rule) for rule in read_rules(root, _facts_of)]
        self.objects: dict[str, Eca] = {}
        for each in self.on("compose"):
            if self.objects.setdefault(each.then.name, each) is not each:
                raise each.rule.table.error("another rule composes this object", "compose")
        for each in self.on("say"):
            each.rule.table.choice("object", self.objects)
        self.profile = functools.lru_cache(_MOST_REMEMBERED)(self._profile)
        self.deciding = functools.lru_cache(_MOST_REMEMBERED)(self._deciding)
        self.sending = functools.lru_cache(_MOST_REMEMBERED)(self._sending)

    def on(self, action: str, event: str | None = None) -> Iterator[Eca]:
        return (r for r in self.rules if r.action == action and (event is None or event in r.on))

    def first(self, action: str, event: str, facts: Values) -> Eca | None:
        return next((rule for rule in self.on(action, event) if rule.holds(facts)), None)

    def word(self, key: str, language: str) -> str:
        """A term in a language. One that the policy does not list stays as it was written."""
        found = self.words.get(keyword(key), {})
        return found.get(language) or found.get("en") or key

    def _deciding(self, action: str, event: str, facts: Struct) -> Eca | None:
        return self.first(action, event, asdict(facts))

    def _sending(self, task: str, duty: str) -> Eca | None:
        rule = self.first("send_crew", "task_opened", {"task": task, "duty": duty})
        return rule if rule and rule.then else None

    def _profile(self, health: Health) -> Profile:
        """One rule that says to wait outweighs any that say to go. So does no rule at all."""
        columns = [
            {need if need in known else UNRECOGNISED for need in needs} or {"none"}
            for needs, known in zip(health, NEEDS.values(), strict=True)
        ]
        cases = [dict(zip(NEEDS, values, strict=True)) for values in itertools.product(*columns)]
        rules = list(self.on("assign"))
        for rule in rules:
            if rule.then == "wait_help" and any(map(rule.holds, cases)):
                return Profile("wait_help", rule.id)
        going = [next((rule.id for rule in rules if rule.holds(case)), None) for case in cases]
        if all(going) and not any(UNRECOGNISED in column for column in columns):
            return Profile("follow_path", min(filter(None, going)))
        return Profile("wait_help", LAST_RESORT)


@functools.cache
def packaged_policy() -> Policy:
    return Policy(files(__package__).joinpath("policy.toml").read_bytes())


def _action_of(table: Table) -> str:
    table.allow(*RULE_KEYS, "on", *_KEYS, *itertools.chain(*_KEYS.values()))
    actions = [action for action in _KEYS if action in table]
    if len(actions) != 1:
        raise table.error(f"a rule has exactly one action of {', '.join(_KEYS)}")
    table.allow(*RULE_KEYS, "on", actions[0], *_KEYS[actions[0]])
    return actions[0]


def _events_of(table: Table) -> tuple[str, ...]:
    events = table.texts("on", EVENTS[_action_of(table)])
    if not events:
        raise table.error("`on` is missing: name the event that triggers the rule")
    return events


def _facts_of(table: Table) -> Facts:
    known = EVENTS[_action_of(table)]
    return {name: fact for event in _events_of(table) for name, fact in known[event].items()}


def _eca(rule: Rule) -> Eca:
    action, events = _action_of(rule.table), _events_of(rule.table)
    return Eca(rule.id, action, events, rule, _then(action, events, rule.table))


def _then(action: str, events: tuple[str, ...], table: Table) -> object:
    match action:
        case "assign":
            return table.choice("assign", ("follow_path", "wait_help"))
        case "route":
            table.choice("route", ("nearest_station",))
            return Routing(table.number("detour_metres", 0, least=0))
        case "block":
            return table.flag("block")
        case "open_task":
            for event in events:
                kind = table.choice("open_task", _kinds_opened_on(event))
            urgency = table.integer("urgency", least=1, most=9)
            return Opening(kind, urgency, table.flag("one_crew_per_zone", False))
        case "send_crew":
            sending = Sending(
                table.number("extra_metres", 0, least=0),
                table.number("language_metres", 0, least=0),
                table.number("confirm_within_s", CONFIRM_WITHIN_S, least=1),
            )
            return sending if table.flag("send_crew") else None
        case "compose":
            return MessageObject(
                table.text("compose"),
                table.choice("type", _TYPES),
                table.choice("sender", _PARTIES, "none"),
                table.choice("audience", _PARTIES, "none"),
                table.texts("layout", _LAYOUTS),
                table.choice("channel", ("none", "tasks", "evacuation"), "none"),
                table.choice("slot", SLOTS, ""),
                table.flag("broadcast", False),
            )
    say = _in_languages(table.table("say"))
    return Wording(
        table.text("object").strip(),
        {language: say.template(language, PLACEHOLDERS) for language in say},
        table.texts("attach", ("path", "speech")),
        table.text("bracelet", ""),
    )


def _kinds_opened_on(event: str) -> tuple[str, ...]:
    if event == "routed":
        return STANDING_TASKS
    is_of_zone = event in ("zone_assessed", "hazard_reported", "delay_reported")
    return ZONE_TASKS if is_of_zone else INCIDENTS


def _in_languages(table: Table) -> Table:
    table.allow(*LANGUAGES)
    table.text("en")
    return table


def _words(table: Table) -> dict[str, dict[str, str]]:
    entries = {key: _in_languages(table.table(key)) for key in (*_NEEDED_WORDS, *table)}
    return {
        keyword(key): {language: entry.text(language) for language in entry}
        for key, entry in entries.items()
    }
