"""Which units a rule admits, as an owner is told on publishing.

Trying every unit against every rule would cost more than the publication itself, so the answers
are kept until a card or a workgroup changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from talaia.acl.rules import idle_rule_warnings, parse_rule
from talaia.wire.roster import Roster

_MOST_KEPT = 2000


class _Admitted(NamedTuple):
    units: list[str]
    warnings: list[str]


class Admission:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._generation = -1
        self._kept: dict[tuple[str, str], _Admitted] = {}

    def readers(self, owner: str, rules: Sequence[str]) -> list[str]:
        lists = [self._admitted(owner, rule).units for rule in rules]
        units = lists[0] if len(lists) == 1 else sorted(set().union(*lists))
        return [unit for unit in units if unit != owner]

    def warnings(self, owner: str, rules: Sequence[str]) -> list[str]:
        return [warning for rule in rules for warning in self._admitted(owner, rule).warnings]

    def _admitted(self, owner: str, text: str) -> _Admitted:
        if self._generation != self._roster.generation or len(self._kept) > _MOST_KEPT:
            self._generation, self._kept = self._roster.generation, {}
        rule = parse_rule(text)
        # Only a workgroup's rule depends on whose it is.
        key = (owner if rule.workgroups else "", text)
        if key not in self._kept:
            readers = [reader for reader in self._roster.readers() if rule.admits(owner, reader)]
            units = sorted(reader.unit for reader in readers)
            self._kept[key] = _Admitted(units, idle_rule_warnings(owner, [text], readers))
        return self._kept[key]
