"""The condition language, compiled to closures.

A condition is true, false or unknown (None), by Kleene's logic: a comparison with an unknown
fact is unknown, `false and unknown` is false, and `true or unknown` is true.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from talaia.formats.errors import FormatError, quoted
from talaia.formats.rules.facts import Choice, Facts, Flag, Number, Several, Text, Values
from talaia.formats.rules.spelling import one_of

MAX_DEPTH = 32
KEYWORDS = frozenset({"and", "or", "not", "in", "is", "has", "known", "unknown", "true", "false"})

Test = Callable[[Values], bool | None]

_TOKEN = re.compile(r"""\s*("[^"\n]*"|'[^'\n]*'|[<>=!]=|[\w.+-]+|\S)""")
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]{1,15})?")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_EQUALITY = {"==": operator.eq, "=": operator.eq, "!=": operator.ne}


@dataclass(frozen=True, slots=True)
class Condition:
    text: str
    # The result depends on these alone, so callers may cache by their values.
    facts: tuple[str, ...]
    test: Test


ALWAYS = Condition("true", (), lambda values: True)


def compile_condition(text: str, facts: Facts, line: int = 1) -> Condition:
    """`line` is where the text starts in its file."""
    parser = _Parser(text, facts, line)
    test = parser.any_of(0)
    if parser.next:
        raise parser.expected("`and`, `or` or the end of the condition")
    return Condition(" ".join(text.split()), tuple(parser.used), test)


class _Token(NamedTuple):
    text: str
    line: int


class _Parser:
    def __init__(self, text: str, facts: Facts, line: int) -> None:
        self.facts = facts
        self.used: dict[str, None] = {}
        tokens = []
        for found in _TOKEN.finditer(text.rstrip()):
            line += found[0].count("\n")
            tokens.append(_Token(found[1], line))
        self._tokens = [_Token("", line), *reversed(tokens)]

    @property
    def next(self) -> str:
        return self._tokens[-1].text.lower()

    def take(self, word: str) -> bool:
        found = self.next == word
        if found:
            self._tokens.pop()
        return found

    def expected(self, what: str) -> FormatError:
        text, line = self._tokens[-1]
        found = f"not {quoted(text)}" if text else "but the condition ends"
        return FormatError(f"expected {what}, {found}", line)

    def any_of(self, depth: int) -> Test:
        tests = [self.all_of(depth)]
        while self.take("or"):
            tests.append(self.all_of(depth))
        return _joined(tests, decisive=True)

    def all_of(self, depth: int) -> Test:
        tests = [self.term(depth)]
        while self.take("and"):
            tests.append(self.term(depth))
        return _joined(tests, decisive=False)

    def term(self, depth: int) -> Test:
        if depth > MAX_DEPTH:
            cause = f"the condition is nested more than {MAX_DEPTH} deep"
            raise FormatError(cause, self._tokens[-1].line)
        if self.take("not"):
            return _negated(self.term(depth + 1))
        if self.take("("):
            test = self.any_of(depth + 1)
            if not self.take(")"):
                raise self.expected("`)`")
            return test
        if self.take("true"):
            return lambda values: True
        if self.take("false"):
            return lambda values: False
        return self.about(self.fact())

    def fact(self) -> str:
        if self.next in KEYWORDS or not re.match(r"[^\W\d]", self.next):
            raise self.expected("the name of a fact")
        text, line = self._tokens.pop()
        name = one_of("a fact", text, self.facts, line)
        self.used[name] = None
        return name

    def about(self, name: str) -> Test:
        fact = self.facts[name]
        if self.take("is"):
            if self.take("known"):
                return lambda values: values.get(name) is not None
            if self.take("unknown"):
                return lambda values: values.get(name) is None
            raise self.expected("`known` or `unknown` after `is` (compare values with `==`)")
        if isinstance(fact, Several):
            if not self.take("has"):
                raise self.expected(f"`has` after {name}, which holds several values")
            return _compared(name, operator.contains, self.value(name))
        if self.take("not"):
            if not self.take("in"):
                raise self.expected("`in` after `not`")
            return _negated(self.among(name))
        if self.take("in"):
            return self.among(name)
        if isinstance(fact, Number):
            return self.by_size(name)
        if compare := _EQUALITY.get(self.next):
            self._tokens.pop()
            return _compared(name, compare, self.value(name))
        if isinstance(fact, Flag):
            return _compared(name, operator.eq, True)
        raise self.expected(f"`==`, `!=`, `in` or `is` after {name}")

    def by_size(self, name: str) -> Test:
        compare = _ORDER.get(self.next) or _EQUALITY.get(self.next)
        if compare is None:
            raise self.expected(f"a comparison such as `>`, `==` or `is known` after {name}")
        self._tokens.pop()
        if not isinstance(self.facts.get(self.next), Number):
            return _compared(name, compare, self.value(name))
        other = self.fact()

        def test(values: Values) -> bool | None:
            left, right = values.get(name), values.get(other)
            return None if left is None or right is None else bool(compare(left, right))

        return test

    def among(self, name: str) -> Test:
        if not self.take("["):
            raise self.expected("a list such as `[a, b]` after `in`")
        members = {self.value(name)}
        while self.take(",") and self.next != "]":
            members.add(self.value(name))
        if not self.take("]"):
            raise self.expected("`,` or `]`")
        return lambda values: None if (found := values.get(name)) is None else found in members

    def value(self, name: str) -> object:
        fact = self.facts[name]
        text, line = self._tokens[-1]
        in_quotes = len(text) > 1 and text[0] in "\"'"
        value: object
        if self.next in ("known", "unknown") and self.next not in getattr(fact, "values", ()):
            raise FormatError(f"write `{name} is {self.next}`", line)
        if isinstance(fact, Number):
            if not _NUMBER.fullmatch(text):
                raise self.expected(f"a number such as 12 or 2.5 for {name}")
            value = float(text)
        elif isinstance(fact, Flag):
            if self.next not in ("true", "false"):
                raise self.expected(f"`true` or `false` for {name}")
            value = self.next == "true"
        elif isinstance(fact, Text):
            if not in_quotes:
                raise self.expected(f"a text in quotes for {name}")
            value = text[1:-1]
        else:
            assert isinstance(fact, Choice | Several)
            if not in_quotes and not re.match(r"\w", text):
                raise self.expected(f"a value of {name}")
            word = text[1:-1] if in_quotes else text
            value = one_of(f"a value of {name}", word, fact.values, line)
        self._tokens.pop()
        return value


def _compared(name: str, compare: Callable[[Any, Any], Any], value: object) -> Test:
    return lambda values: None if (found := values.get(name)) is None else compare(found, value)


def _negated(test: Test) -> Test:
    return lambda values: None if (result := test(values)) is None else not result


def _joined(tests: list[Test], *, decisive: bool) -> Test:
    """One `decisive` result settles it: true for `or`, false for `and`."""
    if len(tests) == 1:
        return tests[0]

    def test(values: Values) -> bool | None:
        outcome: bool | None = not decisive
        for part in tests:
            result = part(values)
            if result is decisive:
                return decisive
            if result is None:
                outcome = None
        return outcome

    return test
