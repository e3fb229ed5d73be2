"""A workgroup's changes, and which of them had seen which.

Each change names its parents by hash. To tell quickly whether one came before another, the log
sorts them into chains, in which each follows the last, and gives every change a vector: how far it
had seen along each chain. Chains are this node's own bookkeeping and never leave it. An author has
one, unless a restore has made it write twice from the same point.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from talaia.wire.protocol.workgroups import Change

Vector = tuple[int, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    id: str
    change: Change
    # Its place in this node's log, where parents always come first.
    number: int
    # The length of the longest path to it, which is the same on every node.
    depth: int
    chain: int
    seen: Vector

    def is_within(self, vector: Vector) -> bool:
        """Whether this change is among those that the vector has seen."""
        return self.chain < len(vector) and vector[self.chain] >= self.seen[self.chain]


class Log:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.by_id: dict[str, Entry] = {}
        self.heads: set[str] = set()
        self.depth = 0
        self._chains: list[list[Entry]] = []
        self._chains_of: dict[str, list[int]] = defaultdict(list)
        # Changes that came before one of their parents, and the parent that each waits for.
        self._early: dict[str, Change] = {}
        self._waiting_for: dict[str, list[str]] = defaultdict(list)

    def holds(self, change_id: str) -> bool:
        return change_id in self.by_id or change_id in self._early

    def add(self, change_id: str, change: Change) -> None:
        if self.holds(change_id):
            return
        self._early[change_id] = change
        ready = [change_id]
        while ready:
            candidate = ready.pop()
            parents = self._early[candidate].parents
            missing = next((parent for parent in parents if parent not in self.by_id), None)
            if missing is None:
                self._append(candidate, self._early.pop(candidate))
                ready += self._waiting_for.pop(candidate, ())
            else:
                self._waiting_for[missing].append(candidate)

    def vector(self, ids: Iterable[str]) -> Vector:
        """All that these changes had seen, and themselves. Unknown IDs are passed over."""
        vectors = [self.by_id[known].seen for known in ids if known in self.by_id]
        if len(vectors) == 1:
            return vectors[0]
        return tuple(map(max, zip_longest(*vectors, fillvalue=0)))

    def beyond(self, vector: Vector) -> Iterator[Entry]:
        """What the vector has not seen, parents first."""
        seen = (*vector, *[0] * (len(self._chains) - len(vector)))
        tails = (chain[count:] for chain, count in zip(self._chains, seen, strict=True))
        return heapq.merge(*tails, key=lambda entry: entry.number)

    def latest(self, ids: Iterable[str]) -> list[str]:
        """The IDs, without those that we know another of them had seen."""
        ids = set(ids)
        known = [self.by_id[one] for one in ids if one in self.by_id]
        earlier = self.vector(parent for entry in known for parent in entry.change.parents)
        return sorted(ids - {entry.id for entry in known if entry.is_within(earlier)})

    def last_of(self, author: str) -> list[str]:
        return sorted(self._chains[chain][-1].id for chain in self._chains_of.get(author, ()))

    def landmarks(self) -> list[str]:
        """A few IDs from which another node can tell closely what we have, even if we are ahead."""
        backs = [2**power for power in range(24)]
        return [chain[-back].id for back in backs for chain in self._chains if back <= len(chain)]

    def _append(self, change_id: str, change: Change) -> None:
        seen = list(self.vector(change.parents))
        seen += [0] * (len(self._chains) - len(seen))
        own = self._chains_of[change.author]
        chain = next((c for c in own if seen[c] == len(self._chains[c])), len(self._chains))
        if chain == len(self._chains):
            own.append(chain)
            self._chains.append([])
            seen.append(0)
        seen[chain] += 1
        depth = 1 + max((self.by_id[parent].depth for parent in change.parents), default=0)
        entry = Entry(change_id, change, len(self.entries), depth, chain, tuple(seen))
        self.entries.append(entry)
        self._chains[chain].append(entry)
        self.by_id[change_id] = entry
        self.heads.difference_update(change.parents)
        self.heads.add(change_id)
        self.depth = max(self.depth, depth)
