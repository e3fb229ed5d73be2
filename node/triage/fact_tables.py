"""Reading the `[[fact]]` tables of a rule file."""

import math
import re
from collections.abc import Collection
from typing import cast, get_args

from talaia.formats.errors import quoted
from talaia.formats.rules import Table
from talaia.formats.rules.conditions import KEYWORDS
from talaia.node.triage.facts import UNKNOWN, Answer, Band, Fact, Type
from talaia.node.triage.words import languages_in, plain, read_words

MAX_FACTS = 100
MAX_ANSWERS = 30
MAX_WEIGHT = 100

_NAME = re.compile("[a-z][a-z0-9_]{0,39}")
_KEYS = ("id", "type", "label", "asks", "profile")
_KEYS_BY_TYPE = {"choice": ("answers",), "number": ("least", "most", "whole", "weights")}


def read_facts(root: Table, profiles: Collection[str], taken: Collection[str]) -> dict[str, Fact]:
    facts: dict[str, Fact] = {}
    for table in root.tables("fact"):
        if len(facts) == MAX_FACTS:
            raise table.error(f"a file holds at most {MAX_FACTS} facts")
        fact = _fact(table, profiles)
        if fact.id in facts or fact.id in taken or fact.id in KEYWORDS:
            raise table.error(f"the name {quoted(fact.id)} is already in use", "id")
        facts[fact.id] = fact
    if not any(fact.weights for fact in facts.values()):
        raise root.error("no [[fact]] has weights, so there is no total to assess", "fact")
    return facts


def _fact(table: Table, profiles: Collection[str]) -> Fact:
    table.allow(*_KEYS, *_KEYS_BY_TYPE["choice"], *_KEYS_BY_TYPE["number"])
    kind = table.choice("type", get_args(Type), "choice")
    for key in table:
        if key not in (*_KEYS, *_KEYS_BY_TYPE.get(kind, ())):
            raise table.error(f"a fact of type {kind} has no `{key}`", key)
    name = _name(table, table.text("id").lower(), "id")
    least, most = table.number("least", 0), table.number("most", 10**9)
    if least > most:
        raise table.error("`least` is above `most`", "least")
    fact = Fact(
        id=name,
        type=cast(Type, kind),
        label=read_words(table, "label") if "label" in table else plain(name),
        asks=read_words(table, "asks") if "asks" in table else None,
        profile=table.choice("profile", profiles, ""),
        answers=_answers(table) if kind == "choice" else {},
        bands=_bands(table),
        least=least,
        most=most,
        whole=table.flag("whole", False),
    )
    if fact.weights and not fact.asks:
        raise table.error("a fact with weights needs its question in `asks`")
    if fact.profile and not fact.weights:
        raise table.error("only a fact with weights belongs to a profile", "profile")
    return fact


def _name(table: Table, name: str, key: str) -> str:
    if not _NAME.fullmatch(name):
        raise table.error(f"{quoted(name)} is not a name: use letters, digits and `_`", key)
    if name == UNKNOWN:
        raise table.error(f"`{UNKNOWN}` means that there is no answer; choose another name", key)
    return name


def _answers(fact: Table) -> dict[str, Answer]:
    table, answers = fact.table("answers"), {}
    for name in table:
        one = table.table(name)
        label = languages_in(one, besides=("weight",)) or plain(name.replace("_", " "))
        answers[_name(table, name, name)] = Answer(label, _weight(one) if "weight" in one else None)
    if not 0 < len(answers) <= MAX_ANSWERS:
        raise fact.error(f"a choice has from 1 to {MAX_ANSWERS} answers", "answers")
    unweighed = [name for name, answer in answers.items() if answer.weight is None]
    if 0 < len(unweighed) < len(answers):
        raise table.error(f"{unweighed[0]} has no weight, but other answers do", unweighed[0])
    return answers


def _bands(fact: Table) -> tuple[Band, ...]:
    tables, bands = fact.tables("weights"), list[Band]()
    if len(tables) > MAX_ANSWERS:
        raise fact.error(f"a number has at most {MAX_ANSWERS} weights", "weights")
    for table in tables:
        table.allow("below", "up_to", "weight")
        limits = [key for key in ("below", "up_to") if key in table]
        if len(limits) != (table is not tables[-1]):
            raise table.error("each weight has `below` or `up_to`, but the last, which has neither")
        limit = table.number(limits[0]) if limits else math.inf
        band = Band(limit, "up_to" in table, _weight(table))
        if bands and band[:2] <= bands[-1][:2]:
            raise table.error("the limits of the weights must rise")
        bands.append(band)
    return tuple(bands)


def _weight(table: Table) -> int:
    return table.integer("weight", least=1, most=MAX_WEIGHT)
