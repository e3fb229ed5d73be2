"""What `q`, `type` and `scopeQ` share: terms joined by `;` (and), `|` (or) and brackets."""

import re
from collections.abc import Callable
from typing import Any

from talaia.formats.errors import quoted
from talaia.node.ship.ngsi.limits import MAX_DEPTH, MAX_EXPRESSION_CHARACTERS
from talaia.node.ship.ngsi.model import Entity
from talaia.wire.errors import BadRequest, Refusal
from talaia.wire.problems import problem

Test = Callable[[Entity], bool]
Expand = Callable[[str], str]
# Reads the term that starts at a position, and says where it ends.
ReadTerm = Callable[[str, int], tuple[Test, int]]

WORD = re.compile(r"[^;|,()\s]+")


class Expression:
    def __init__(self, what: str, text: str, read_term: ReadTerm, either: str = "|") -> None:
        if len(text) > MAX_EXPRESSION_CHARACTERS:
            raise problem(
                "TooComplexQuery", f"`{what}` has over {MAX_EXPRESSION_CHARACTERS:,} characters."
            )
        self._what, self._text, self._read_term, self._either = what, text, read_term, either
        self._at = 0

    def parse(self) -> Test:
        test = self._any(0)
        if self._at < len(self._text):
            raise unreadable(self._what, self._text, self._at)
        return test

    def _any(self, depth: int) -> Test:
        tests = [self._all(depth)]
        while self._takes(self._either):
            tests.append(self._all(depth))
        return tests[0] if len(tests) == 1 else lambda entity: any(t(entity) for t in tests)

    def _all(self, depth: int) -> Test:
        tests = [self._one(depth)]
        while self._takes(";"):
            tests.append(self._one(depth))
        return tests[0] if len(tests) == 1 else lambda entity: all(t(entity) for t in tests)

    def _one(self, depth: int) -> Test:
        if not self._takes("("):
            test, self._at = self._read_term(self._text, self._at)
            return test
        if depth == MAX_DEPTH:
            raise problem("TooComplexQuery", f"`{self._what}` nests over {MAX_DEPTH} brackets.")
        test = self._any(depth + 1)
        if not self._takes(")"):
            raise unreadable(self._what, self._text, self._at)
        return test

    def _takes(self, signs: str) -> bool:
        while self._text[self._at : self._at + 1] == " ":
            self._at += 1
        found = self._at < len(self._text) and self._text[self._at] in signs
        self._at += found
        return found


def unreadable(what: str, text: str, at: int, advice: str = "") -> Refusal:
    where = f"at {quoted(text[at:])}" if at < len(text) else "because it ends too soon"
    return BadRequest(f"`{what}` cannot be read {where}. {advice}".strip())


def type_test(text: str, expand: Expand) -> Test:
    def has_type(name: str) -> Test:
        if name == "*":
            return lambda entity: True
        iri = expand(name)
        return lambda entity: iri in entity.types

    return _of_words("type", text, has_type)


def scope_test(text: str) -> Test:
    def has_scope(pattern: str) -> Test:
        if not re.fullmatch(r"(?=/)(/(\+|\w[\w-]*))*(/#)?", pattern):
            raise BadRequest(f"{quoted(pattern)} is not a scope like /Deck5/+/Cabins or /Deck5/#.")
        steps = pattern.split("/")[1:]
        below = steps[-1] == "#"
        steps = steps[:-1] if below else steps

        def fits(scope: str) -> bool:
            parts = scope.removeprefix("/").split("/")
            deep_enough = len(parts) >= len(steps) if below else len(parts) == len(steps)
            return deep_enough and all(s in ("+", p) for s, p in zip(steps, parts, strict=False))

        return lambda entity: any(map(fits, entity.scopes))

    return _of_words("scopeQ", text, has_scope)


def pattern_test(pattern: str) -> Callable[[str], bool]:
    """RE2 takes linear time, so no client's pattern can hold up the database's one writer."""
    import re2

    options = re2.Options()
    options.log_errors, options.max_mem = False, 2**20
    try:
        compiled: Any = re2.compile(pattern, options)
    except re2.error:
        raise BadRequest(
            f"{quoted(pattern)} is not a usable regular expression. Back-references and "
            "look-around are not supported."
        ) from None
    return lambda text: compiled.search(text) is not None


def _of_words(what: str, text: str, test_of: Callable[[str], Test]) -> Test:
    def read_term(text: str, at: int) -> tuple[Test, int]:
        word = WORD.match(text, at)
        if word is None:
            raise unreadable(what, text, at)
        return test_of(word[0]), word.end()

    return Expression(what, text, read_term, either="|,").parse()
