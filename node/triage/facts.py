"""What can be known about a call: each fact's possible answers, and their weights."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from talaia.formats import rules
from talaia.formats.errors import FormatError, quoted
from talaia.node.triage.words import Words
from talaia.wire.api.triage import Value

MAX_ANSWER_CHARS = 2000
# The answer of a caller who does not know. It is never weighed.
UNKNOWN = "unknown"

Type = Literal["choice", "number", "flag", "text"]

_YES_NO = {"true": True, "yes": True, "false": False, "no": False}
_FLAG_WORDS = {"en": ("no", "yes"), "es": ("no", "sí"), "fr": ("non", "oui")}
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}([.,][0-9]{1,15})?")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


class Answer(NamedTuple):
    label: Words
    weight: int | None


class Band(NamedTuple):
    """The numbers under `limit`, and the limit itself if it is `included`."""

    limit: float
    included: bool
    weight: int

    def holds(self, number: float) -> bool:
        return number < self.limit or (self.included and number == self.limit)


@dataclass(frozen=True, kw_only=True)
class Fact:
    id: str
    type: Type
    label: Words
    # A fact without a question is only ever derived, or given unasked.
    asks: Words | None = None
    profile: str = ""
    answers: dict[str, Answer] = field(default_factory=dict)
    bands: tuple[Band, ...] = ()
    least: float = 0
    most: float = 10**9
    whole: bool = False

    @cached_property
    def weights(self) -> tuple[int, int] | None:
        """The lightest and the heaviest, if the fact is weighed."""
        given = [each.weight for each in self.answers.values()] + [b.weight for b in self.bands]
        weights = [weight for weight in given if weight is not None]
        return (min(weights), max(weights)) if weights else None

    @property
    def kind(self) -> rules.Fact:
        if self.type == "choice":
            return rules.Choice(tuple(self.answers))
        kinds: dict[str, rules.Fact] = {"number": rules.Number(), "flag": rules.Flag()}
        return kinds.get(self.type, rules.Text())

    def weight_of(self, value: Value | None) -> int | None:
        if value is None or self.weights is None:
            return None
        if isinstance(value, str):
            return self.answers[value].weight
        return next(band.weight for band in self.bands if band.holds(value))

    def samples(self) -> list[Value]:
        """Answers that between them reach every weight."""
        if self.type != "number":
            return [False, True] if self.type == "flag" else list(self.answers)
        limits = [self.least, *(band.limit for band in self.bands[:-1]), self.most]
        between = [(low + high) / 2 for low, high in pairwise(limits)]
        numbers = {math.ceil(n) if self.whole else n for n in (*limits, *between)}
        return [number for number in sorted(numbers) if self.least <= number <= self.most]

    def shown(self, value: Value, language: str) -> str:
        if isinstance(value, bool):
            return _FLAG_WORDS.get(language[:2], _FLAG_WORDS["en"])[value]
        return self.answers[str(value)].label.say(language) if self.answers else str(value)

    def checked(self, given: object) -> Value:
        """An answer as people type it, in the form that rules test."""
        if self.type == "number":
            return self._number(given)
        if self.type == "flag":
            if (flag := _YES_NO.get(str(given).strip().lower())) is None:
                raise FormatError(f"{self.id} is true or false, not {quoted(given)}")
            return flag
        if self.type == "text":
            return self._text(given)
        if (name := spelled(str(given))) not in self.answers:
            raise FormatError(rules.unknown(f"an answer to {self.id}", given, self.answers))
        return name

    def _text(self, given: object) -> str:
        if isinstance(given, bool) or not isinstance(given, str | int):
            raise FormatError(f"{self.id} is a text, not {quoted(given)}")
        text = " ".join(str(given).replace("\0", " ").split())
        if len(text) > MAX_ANSWER_CHARS:
            raise FormatError(f"{self.id} has at most {MAX_ANSWER_CHARS:,} characters")
        return text.encode(errors="replace").decode()

    def _number(self, given: object) -> int | float:
        number = self._typed_number(given.strip()) if isinstance(given, str) else given
        if type(number) in (int, float):
            assert isinstance(number, int | float)
            if self.least <= number <= self.most and not (self.whole and number % 1):
                return number if number % 1 else int(number)
        what = "a whole number" if self.whole else "a number"
        span = f"from {self.least:,} to {self.most:,}"
        raise FormatError(f"{self.id} is {what} {span}, not {quoted(given)}")

    def _typed_number(self, text: str) -> float | None:
        doubt = _MAYBE_THOUSANDS.fullmatch(text)
        may_group = doubt and (self.whole or doubt[1] == ",")
        if may_group and int(re.sub("[.,]", "", text)) <= self.most:
            advice = "write it without a thousands separator"
            raise FormatError(f"{quoted(text)} is ambiguous for {self.id}; {advice}")
        return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def spelled(name: str) -> str:
    """`injury_suspected` for `Injury suspected`."""
    return "_".join(unicodedata.normalize("NFKC", name).lower().replace("-", " ").split())
