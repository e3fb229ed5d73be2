"""The language of `q`: ETSI GS CIM 009, clause 4.9."""

import contextlib
import functools
import json
import operator
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from typing import Any
from urllib.parse import unquote

from talaia.node.ship.ngsi.logic import Expand, Expression, Test, pattern_test, unreadable
from talaia.node.ship.ngsi.model import CONTENT_MEMBER, Attribute, Entity
from talaia.node.ship.ngsi.values import as_instant, as_list, is_uri, written
from talaia.wire.errors import BadRequest
from talaia.wire.problems import unsupported

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_HEAD = re.compile(
    r" *(!?)([^\s;|()\[\]{}=!<>~\",]+)((?:\[[^\[\]]+\])*) *(==|!=|[<>]=?|!?~=|\{)? *"
)
_VALUE = re.compile(rf" *({_QUOTED}|(?:(?!\.\.)[^\s;|(),\"])+) *")
_NUMBER = re.compile(r"-?\d{1,300}(\.\d+)?([eE][+-]?\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIME = re.compile(r"\d\d:\d\d:\d\d([.,]\d+)?Z?")
_ORDER = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_TIMES = ("createdAt", "modifiedAt")
_OF_ATTRIBUTES = ("observedAt", "unitCode", "datasetId", *_TIMES)

Holds = Callable[[Any], bool]


class _Term(str):
    """The IRI in a VocabProperty, which also equals the short name that stands for it."""


def query_test(text: str, expand: Expand) -> Test:
    return Expression("q", text, functools.partial(_read_term, expand)).parse()


def _read_term(expand: Expand, text: str, at: int) -> tuple[Test, int]:
    head = _HEAD.match(text, at)
    if head is None:
        raise unreadable("q", text, at)
    negated, path, inside, sign = head.groups()
    if sign == "{":
        raise unsupported("queries into linked entities")
    find = _finder(path, re.findall(r"[^\[\].]+", inside), expand)
    if sign is None:
        return (lambda entity: bool(find(entity)) != bool(negated)), head.end()
    if negated:
        raise unreadable("q", text, at, "A `!` goes only before a name that stands alone.")
    holds, end = _read_condition(sign, text, head.end(), expand)
    if sign == "!~=":
        return (lambda entity: any(_misses(holds, as_list(v)) for v in find(entity))), end
    if sign == "!=":
        return (lambda entity: any(not any(map(holds, as_list(v))) for v in find(entity))), end
    return (lambda entity: any(holds(item) for v in find(entity) for item in as_list(v))), end


def _misses(matches: Holds, items: list[Any]) -> bool:
    """Only a text can fail to match a pattern."""
    return any(isinstance(item, str) for item in items) and not any(map(matches, items))


def _finder(path: str, keys: list[str], expand: Expand) -> Callable[[Entity], list[Any]]:
    # The dots of a full IRI are its own.
    names = [path] if "://" in path else path.split(".")
    own = names.pop() if names[-1] in (_OF_ATTRIBUTES if len(names) > 1 else _TIMES) else None
    if not {*names[1:]}.isdisjoint(CONTENT_MEMBER.values()):
        raise BadRequest(f"In `q`, an attribute's name stands for its value: write {names[0]}.")
    iris = [expand(name) for name in names]

    def find(entity: Entity) -> list[Any]:
        holders: list[Any] = [entity]
        for iri in iris:
            holders = [inner for holder in holders for inner in holder.attributes.get(iri, ())]
        values = [_member(holder, own) if own else _content(holder) for holder in holders]
        for key in keys:
            values = [inner for value in values for inner in _inside(value, key)]
        return [value for value in values if value is not None]

    return find


def _member(holder: Any, name: str) -> Any:
    if name in _TIMES:
        return written(getattr(holder, name.removesuffix("At"))) if holder.created else None
    return (holder.dataset or None) if name == "datasetId" else holder.details.get(name)


def _content(instance: Attribute) -> Any:
    if instance.type == "VocabProperty":
        return [_Term(iri) for iri in as_list(instance.content)]
    return instance.content


def _inside(value: Any, key: str) -> Iterator[Any]:
    for item in as_list(value):
        if isinstance(item, dict):
            if key == "*":
                yield [text for some in item.values() for text in as_list(some)]
            elif key in item:
                yield item[key]


def _read_condition(sign: str, text: str, at: int, expand: Expand) -> tuple[Holds, int]:
    if sign.endswith("~="):
        pattern, end = _read_pattern(text, at)
        matches = pattern_test(pattern)
        return (lambda item: isinstance(item, str) and matches(item)), end
    first, at = _read_value(text, at)
    if sign in _ORDER:
        if isinstance(first, bool):
            raise BadRequest("In `q`, true and false have no order. Use == or !=.")
        return _comparing(_ORDER[sign], first), at
    if text.startswith("..", at):
        last, at = _read_value(text, at + 2)
        if isinstance(first, bool) or _like(first, last) is None:
            raise BadRequest("In `q`, a range needs two numbers, two texts or two times.")
        above, below = _comparing(operator.ge, first), _comparing(operator.le, last)
        return (lambda item: above(item) and below(item)), at
    choices = [first]
    while text.startswith(",", at):
        choice, at = _read_value(text, at + 1)
        choices.append(choice)
    texts = [choice for choice in choices if isinstance(choice, str)]
    # ETSI's own examples percent-encode a text in a subscription's body.
    choices += [unquote(choice) for choice in texts if "%" in choice]
    terms = set(texts)
    for choice in texts:
        with contextlib.suppress(BadRequest):
            terms.add(expand(choice))
    tests = [_comparing(operator.eq, choice) for choice in choices]
    return (lambda v: v in terms if isinstance(v, _Term) else any(t(v) for t in tests)), at


def _read_pattern(text: str, at: int) -> tuple[str, int]:
    if found := re.compile(_QUOTED).match(text, at):
        return found[0][1:-1].replace('\\"', '"'), found.end()
    depth, end = 0, at
    while end < len(text) and (depth or text[end] not in ";|)"):
        depth += (text[end] == "(") - (text[end] == ")")
        end += 2 if text[end] == "\\" else 1
    if end == at:
        raise unreadable("q", text, at)
    return text[at:end], min(end, len(text))


def _read_value(text: str, at: int) -> tuple[Any, int]:
    found = _VALUE.match(text, at)
    word = found[1] if found else ""
    value: Any = None
    with contextlib.suppress(ValueError):
        if word.startswith('"') or word in ("true", "false"):
            value = json.loads(word)
        elif number := _NUMBER.fullmatch(word):
            value = float(word) if any(number.groups()) else int(word)
        else:
            value = _as_time(word) or (word if is_uri(word) else None)
    if found is None or value is None:
        raise unreadable("q", text, at, 'Put text in double quotes: name=="Elyros".')
    return value, found.end()


def _as_time(text: str) -> datetime | date | time | None:
    with contextlib.suppress(ValueError):
        if _DATE.fullmatch(text):
            return date.fromisoformat(text)
        if _TIME.fullmatch(text):
            return time.fromisoformat(text.removesuffix("Z"))
    return as_instant(text)


def _comparing(compare: Callable[[Any, Any], Any], wanted: Any) -> Holds:
    def holds(item: Any) -> bool:
        value = _like(wanted, item)
        return value is not None and bool(compare(value, wanted))

    return holds


def _like(wanted: Any, item: Any) -> Any:
    """The item as the same kind of value as `wanted`, or None if it is of another kind."""
    if isinstance(item, dict):
        item = item.get("@value")
    if isinstance(wanted, date | time) and isinstance(item, str):
        item = _as_time(item)
    numbers = (int, float)
    same = type(item) is type(wanted) or (type(item) in numbers and type(wanted) in numbers)
    return item if same else None
