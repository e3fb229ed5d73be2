"""The scenario that a log and a roll add up to. No clock takes part.

A write replaces the writes to its key that its author had seen. Those that nobody has replaced all
stand: one is shown, and if they differ they are a conflict, until someone writes again.
"""

from collections.abc import Iterable
from typing import NamedTuple

from talaia.acl.rolls import Roll
from talaia.node.workgroups.log import Entry, Log, Vector
from talaia.wire.scenario_fields import Write, as_text


class Standing(NamedTuple):
    entry: Entry
    write: Write


class Judge:
    """Says which changes count. It is right until the roll changes or a named change arrives."""

    def __init__(self, roll: Roll, log: Log) -> None:
        self._roll = roll
        self._log = log
        self._limits: dict[tuple[str, str], list[Vector] | None] = {}
        named = {last for act in roll.acts.values() for last in act.last}
        self._basis = (roll.digest, sorted(named - log.by_id.keys()))

    def is_current(self) -> bool:
        digest, awaited = self._basis
        return digest == self._roll.digest and not any(last in self._log.by_id for last in awaited)

    def counts(self, entry: Entry) -> bool:
        seat = (entry.change.author, entry.change.seat)
        if seat not in self._limits:
            cuts = self._roll.cuts(*seat)
            # A cut waits for the changes that it names, so the scenario does not blank meanwhile.
            self._limits[seat] = (
                None
                if cuts is None
                else [
                    self._log.vector(last)
                    for last in cuts
                    if all(one in self._log.by_id for one in last)
                ]
            )
        limits = self._limits[seat]
        return limits is not None and all(map(entry.is_within, limits))


class Scenario:
    def __init__(self) -> None:
        self._standing: dict[str, list[Standing]] = {}

    def apply(self, entries: Iterable[Entry]) -> None:
        """The entries must come parents first."""
        for entry in entries:
            for write in entry.change.writes:
                others = self._standing.get(write.key, ())
                unseen = [other for other in others if not other.entry.is_within(entry.seen)]
                self._standing[write.key] = [*unseen, Standing(entry, write)]

    def written(self) -> list[str]:
        return sorted(self._standing)

    def candidates(self, key: str) -> list[Standing]:
        """The key's different values, the one that every member shows first.

        That is a deletion if there is one, so that what was removed does not reappear unasked.
        """
        ranked = sorted(
            self._standing.get(key, ()),
            key=lambda one: (one.write.value is None, one.entry.depth, one.entry.id),
            reverse=True,
        )
        distinct: dict[str, Standing] = {}
        for one in ranked:
            distinct.setdefault(as_text([one.write.value]), one)
        return list(distinct.values())

    def shown(self, key: str) -> Write | None:
        """None if the key was never written, or is deleted."""
        candidates = self.candidates(key)
        return candidates[0].write if candidates and candidates[0].write.value is not None else None
