"""Which publications are open to a reader, as bitmaps of their positions."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pyroaring import BitMap

from talaia.acl.rules import Reader, Rule, parse_rule

_Fact = tuple[str, str]
# Only a workgroup's rule depends on whose it is. All owners share a bitmap for any other.
_RuleKey = tuple[str, str]
_ALWAYS = ("", "")


class Audience(NamedTuple):
    owner: str
    rules: tuple[str, ...]


class Audiences:
    def __init__(self) -> None:
        self.by_owner: dict[str, BitMap] = defaultdict(BitMap)
        # Each rule is filed under one thing that it asks of a reader, so a search tries few.
        self._by_fact: dict[_Fact, dict[_RuleKey, BitMap]] = defaultdict(dict)

    def add(self, position: int, audience: Audience) -> None:
        self.by_owner[audience.owner].add(position)
        for fact, key in _filed(audience):
            self._by_fact[fact].setdefault(key, BitMap()).add(position)

    def remove(self, position: int, audience: Audience) -> None:
        self.by_owner[audience.owner].discard(position)
        for fact, key in _filed(audience):
            rules = self._by_fact[fact]
            rules[key].discard(position)
            if not rules[key]:
                del rules[key]
            if not rules:
                del self._by_fact[fact]

    def open_to(self, reader: Reader) -> list[BitMap]:
        """The index's own bitmaps, whose union is all that the reader may see."""
        facts = (_ALWAYS, *reader.facts, *(("workgroup", group) for group in reader.workgroups))
        return [self.by_owner[reader.unit]] + [
            positions
            for fact in facts
            if fact in self._by_fact
            for (owner, rule), positions in self._by_fact[fact].items()
            if parse_rule(rule).admits(owner, reader)
        ]


def _filed(audience: Audience) -> Iterator[tuple[_Fact, _RuleKey]]:
    for text in dict.fromkeys(audience.rules):
        rule = parse_rule(text)
        yield _rarest_demand(rule), (audience.owner if rule.workgroups else "", text)


def _rarest_demand(rule: Rule) -> _Fact:
    if rule.workgroups:
        return "workgroup", min(rule.workgroups)
    return min(rule.conditions, key=lambda fact: (fact[0] != "unit", fact), default=_ALWAYS)
