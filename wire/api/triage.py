"""Assessing a call at a rescue centre, and the cases in which that is kept."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from talaia.wire.api.assistance import Position, Text
from talaia.wire.api.sitreps import Line, Lines
from talaia.wire.api.translations import Language

CASE_MEDIA_TYPE = "application/vnd.talaia.triage-case+json"
# A label in the name of every shared case, so a pattern that finds them all.
CASE_LABEL = "SAR case"

Phase = Literal["uncertainty", "alert", "distress"]
# From the least urgent to the most.
PHASES: tuple[Phase, ...] = ("uncertainty", "alert", "distress")
Level = Literal["low", "medium", "high"]
Value = bool | int | float | str
# Null takes an answer back. "unknown" says that the question was asked and nobody knew.
Answers = Annotated[dict[Line, Value | None], Meta(max_length=200)]
Weight = Annotated[int, Meta(ge=0, le=10**5)]
# The lowest that it can still be, and the highest.
Range = tuple[Weight, Weight]
Degree = Annotated[float, Meta(ge=0, le=1)]
EntryKind = Literal[
    "opened",
    "mayday",
    "update",
    "cancellation",
    "answered",
    "note",
    "overridden",
    "override_lifted",
    "reassessed",
    "shared",
    "unshared",
    "reported",
    "closed",
    "reopened",
]


class Finding(Struct, kw_only=True):
    """What a rule concluded. `line` is the rule's line in its file, and `when` its condition."""

    rule: str
    line: int
    text: str
    when: str = ""


class Option(Struct, kw_only=True):
    value: Value
    label: str
    weight: Weight | None = None


class Source(Struct, kw_only=True):
    """`by` is the officer's account, the ship's unit or the rule's ID.

    A rule worked from the facts in `using`, and `of_ship` says that the ship gave all of those.
    """

    kind: Literal["officer", "ship", "rule"]
    by: str = ""
    at: str | None = None
    line: int | None = None
    using: list[str] = []
    of_ship: bool = False


class Item(Struct, kw_only=True):
    """One fact of the rules, and its answer if it has one. `weights` is null unless it is weighed.

    `ship_says` is set where the ship's data gives another answer than the officer.
    """

    fact: str
    label: str
    asks: str
    type: Literal["choice", "number", "flag", "text"]
    options: list[Option] = []
    profile: str = ""
    weights: Range | None = None
    value: Value | None = None
    shown: str = ""
    weight: Weight | None = None
    source: Source | None = None
    ship_says: str | None = None


class Question(Struct, kw_only=True):
    """`could_change` says that some answer alters the phase or the worst case at once.

    `rule` asked for it, if any did. `asked` says that nobody knew when it was last put.
    """

    fact: str
    asks: str
    could_change: bool
    points: Weight
    rule: str | None = None
    line: int | None = None
    asked: bool = False


class Profile(Struct, kw_only=True):
    """The urgency of a group of weights, graded as it stands and at its worst."""

    id: str
    label: str
    level: Level
    worst_case: Level
    membership: dict[Level, Degree]
    worst_membership: dict[Level, Degree]


class Scale(Struct, kw_only=True):
    """The totals that are possible at all, and the highest that are distress and alert."""

    lowest: Weight
    highest: Weight
    distress: Weight
    alert: Weight


class Assessment(Struct, kw_only=True):
    """`phase` follows from the highest total and `worst_case` from the lowest.

    `membership` and `worst_membership` grade those two totals, and `boundary` says that one of
    them lies between two phases. `questions` bear on the phase, best first; `follow_ups` do not.
    """

    phase: Phase
    worst_case: Phase
    total: Range
    boundary: bool
    membership: dict[Phase, Degree]
    worst_membership: dict[Phase, Degree]
    reasons: list[Finding]
    flags: list[Finding]
    actions: list[Finding]
    questions: list[Question]
    follow_ups: list[Question]
    profiles: list[Profile]
    facts: list[Item]
    scale: Scale
    rules: str


class Override(Struct, kw_only=True):
    """`assessed` is the phase that the rules gave when the officer overrode them."""

    phase: Phase
    reason: str
    account: str
    at: str
    assessed: Phase


class Change(Struct):
    fact: str
    value: Value | None


class Entry(Struct, kw_only=True):
    """`by` is an account, or where an alert came from. The phases are those after the entry.

    `subject` is the ID of the alert, product, report or rules that it concerns.
    """

    at: str
    kind: EntryKind
    by: str
    text: str = ""
    subject: str | None = None
    changes: list[Change] = []
    phase: Phase
    worst_case: Phase
    total: Range


class CaseSummary(Struct, kw_only=True):
    """`phase` and `worst_case` take the override into account. `rules` names the case's rules.

    A case is `attended` once an officer has done anything in it.
    """

    id: str
    unit: str
    title: str
    opened: str
    changed: str
    closed: bool
    drill: bool
    cancelled: bool
    attended: bool
    phase: Phase
    worst_case: Phase
    total: Range
    override: Override | None
    position: Position | None
    rules: str


class Case(CaseSummary, kw_only=True):
    """`alert` is the mayday's latest message, and `product` the case as other units get it.

    If there are `roles`, only their accounts see the case. `same_vessel` lists the other open cases
    that have its MMSI, call sign or name.
    """

    assessment: Assessment
    timeline: list[Entry]
    alert: str | None = None
    workgroup: str | None = None
    roles: list[str] = []
    same_vessel: list[CaseSummary] = []
    rules_outdated: bool = False
    product: str | None = None
    shared_with: list[str] = []
    warnings: list[str] = []


class SharedCase(Struct, kw_only=True):
    """The file of a shared case. `translations` holds its assessment in other languages."""

    format: Literal["talaia/triage-case/v1"]
    case: Case
    translations: dict[str, Assessment] = {}


class Reading(Struct, kw_only=True):
    """Without `language`, texts are in the node's."""

    language: Language | None = None


class SharedReading(Reading, kw_only=True):
    """With `version`, a copy that this node holds is read without asking its owner."""

    version: Annotated[int, Meta(ge=1, le=2**53 - 1)] | None = None


class Listing(Struct):
    closed: bool | None = None


class Answering(Struct):
    answers: Answers


class Opening(Struct, kw_only=True):
    title: Line = ""
    answers: Answers = {}
    drill: bool = False


class Note(Struct):
    text: Text = ""


class Overriding(Struct):
    phase: Phase
    reason: Text


class Sharing(Struct):
    """`to` holds units' IDs or access rules. With none, the case is withdrawn from everyone."""

    to: list[str]


class Reporting(Struct, kw_only=True):
    """As for any situation report. Without `roles`, it has those of the case."""

    to: list[str] = []
    roles: Lines = []
    send: bool = False


class RuleText(Struct):
    text: str


class RuleSet(Struct, kw_only=True):
    """`id` is a hash of the text. `account` loaded it, unless it is `built_in`."""

    id: str
    name: str
    text: str
    built_in: bool
    facts: int
    rules: int
    account: str | None = None
    at: str | None = None


class WhichRules(Struct):
    id: Line | None = None


class Menu(Struct):
    """Whether the console lists triage even while no case is open."""

    pinned: bool
