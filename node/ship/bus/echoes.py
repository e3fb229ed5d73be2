"""Recognises a message from a broker as one that the node already has, which is what ends loops.

All that the node sends carries a time. So whatever path brings it back, and however it has been
respelled, it is found in the history by topic, time and digest. That survives a restart.

A message sent without a time may reach the node twice, when the ship's own bridge copies it from
one broker to the other. Such twins are paired off in memory, one for one, so that a second press
of an alarm button still counts.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import sqlalchemy as sa

from talaia.node.ship.bus.records import Entry, microseconds
from talaia.node.ship.bus.tables import messages
from talaia.wire.database import Transaction

# A twin is expected for between one and two of these.
TWIN_WAIT_S = 5
_MOST_EXPECTED = 100_000

_STORED = sa.select(messages.c.at, messages.c.digest, messages.c.origin).where(
    messages.c.topic == sa.bindparam("topic"),
    messages.c.at.in_(sa.bindparam("times", expanding=True)),
    messages.c.digest.in_(sa.bindparam("digests", expanding=True)),
)

# Topic, digest, origin, and whether it came without a time.
_Twin = tuple[str, int, str, bool]


class Echoes:
    def __init__(self, brokers: Collection[str]) -> None:
        self._brokers = brokers
        self._newer: Counter[_Twin] = Counter()
        self._older: Counter[_Twin] = Counter()
        self._turned_at = time.monotonic()

    def without_copies(self, tx: Transaction, entries: Sequence[Entry]) -> Sequence[Entry]:
        if not self._brokers:
            return entries
        known = self._origins_of_stored(tx, entries)
        self._forget_old(time.monotonic())
        return [entry for entry in entries if not self._is_copy(entry, known)]

    def _origins_of_stored(
        self, tx: Transaction, entries: Sequence[Entry]
    ) -> dict[tuple[str, int, int], set[str]]:
        by_topic = defaultdict(list)
        for entry in entries:
            if entry.origin in self._brokers and not entry.stamped:
                by_topic[entry.message.TOPIC].append(entry)
        known = defaultdict(set)
        for topic, timed in by_topic.items():
            wanted = {
                "topic": topic,
                "times": list({microseconds(entry.message.timestamp) for entry in timed}),
                "digests": list({entry.digest for entry in timed}),
            }
            for at, digest, origin in tx.rows(_STORED, **wanted):
                known[topic, at, digest].add(origin)
        return known

    def _is_copy(self, entry: Entry, known: dict[tuple[str, int, int], set[str]]) -> bool:
        if entry.origin not in self._brokers:
            return False
        two_brokers = len(self._brokers) > 1
        if not entry.stamped:
            origins = known[
                entry.message.TOPIC, microseconds(entry.message.timestamp), entry.digest
            ]
            # With one broker, nothing goes back to where it came from, so a repeat is its sender's.
            if origins if two_brokers else origins - {entry.origin}:
                return True
            origins.add(entry.origin)
        return two_brokers and self._has_twin(entry)

    def _has_twin(self, entry: Entry) -> bool:
        said = (entry.message.TOPIC, entry.digest)
        (other,) = (broker for broker in self._brokers if broker != entry.origin)
        # The ship's bridge may have filled in the time. Two that each have their own are distinct.
        for stamped in (True, False) if entry.stamped else (True,):
            for expected in (self._older, self._newer):
                if expected[*said, other, stamped] > 0:
                    expected[*said, other, stamped] -= 1
                    return True
        self._newer[*said, entry.origin, entry.stamped] += 1
        return False

    def _forget_old(self, now: float) -> None:
        age_s = now - self._turned_at
        if age_s > TWIN_WAIT_S or len(self._newer) > _MOST_EXPECTED:
            self._older = self._newer if age_s < 2 * TWIN_WAIT_S else Counter()
            self._newer, self._turned_at = Counter(), now
