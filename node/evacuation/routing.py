"""Shortest ways over a plan with some zones blocked, and the sharing out of stations' places.

A way may begin in a blocked zone, and never enters one.
"""

import heapq
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from typing import TypeVar

from msgspec import Struct

from talaia.node.evacuation.plan import Plan

K = TypeVar("K", bound=Hashable)
Path = tuple[str, ...]


class Search:
    """Dijkstra's search outwards from a goal, so that one search serves everyone who goes there."""

    def __init__(self, plan: Plan, blocked: Set[str], goal: str) -> None:
        self._plan, self._blocked, self._goal = plan, blocked, goal
        self.metres = {goal: 0.0}
        self._onward: dict[str, str] = {}

    def outwards(self) -> Iterator[tuple[float, str]]:
        """Each zone from which the goal can be reached, the nearest first."""
        queue, metres, neighbours = [(0.0, self._goal)], self.metres, self._plan.neighbours
        while queue:
            so_far, zone = heapq.heappop(queue)
            if so_far > metres[zone]:
                continue
            yield so_far, zone
            if zone in self._blocked and zone != self._goal:
                continue
            for other, step in neighbours[zone].items():
                if so_far + step < metres.get(other, math.inf):
                    metres[other], self._onward[other] = so_far + step, zone
                    heapq.heappush(queue, (so_far + step, other))

    def finish(self) -> "Search":
        for _ in self.outwards():
            pass
        return self

    def path(self, start: str) -> Path:
        """Empty if there is no way."""
        if start not in self.metres:
            return ()
        path = [start]
        while path[-1] != self._goal:
            path.append(self._onward[path[-1]])
        return tuple(path)


class Party(Struct, frozen=True, gc=False):
    """People who are alike to the router. They walk `detour` more to keep their `station`."""

    zone: str
    needs_help: bool = False
    station: str | None = None
    detour: float = 0


class Ways:
    """The ways to every open station, for one set of blocked zones."""

    def __init__(self, plan: Plan, blocked: Set[str]) -> None:
        self.plan, self.blocked = plan, frozenset(blocked)
        self._to = {
            station: Search(plan, self.blocked, station).finish()
            for station in plan.stations
            if station not in blocked
        }

    def reaches_a_station(self, zone: str) -> bool:
        return any(zone in search.metres for search in self._to.values())

    def refuge(self, zone: str) -> str | None:
        """For someone in a blocked zone with no station to go to: the nearest way out of it."""
        doors = self.plan.neighbours[zone].items() if zone in self.blocked else ()
        free = [(metres, other) for other, metres in doors if other not in self.blocked]
        return min(free)[1] if free else None

    def share_out(
        self, parties: Mapping[Party, Sequence[K]], taken: Counter[str | None]
    ) -> dict[K, Path]:
        """A path for everyone who can reach a station that has a place beyond those `taken`.

        Those at a station stay; then those who need help choose, then the nearest. Only from a
        blocked zone can stations be reached that cannot reach each other, so people there choose
        last, and never take the place of someone who had no other.
        """
        offers = []
        for order, party in enumerate(parties):
            zone = party.zone
            turn = 4 * (zone in self.blocked) + 2 * (zone not in self._to) + (not party.needs_help)
            for station, search in self._to.items():
                if (metres := search.metres.get(zone)) is not None:
                    is_new = station != party.station
                    metres -= 0 if is_new else party.detour
                    offers.append((turn, metres, station != zone, is_new, order, station, zone))
        offers.sort()
        room = {station: self._capacity(station) - taken[station] for station in self._to}
        waiting = list(parties.values())
        paths: dict[K, Path] = {}
        for _, _, _, _, order, station, zone in offers:
            if waiting[order] and room[station] > 0:
                seated, waiting[order] = (
                    waiting[order][: room[station]],
                    waiting[order][room[station] :],
                )
                paths.update(dict.fromkeys(seated, self._to[station].path(zone)))
                room[station] -= len(seated)
        return paths

    def _capacity(self, station: str) -> int:
        capacity = self.plan.zones[station].capacity
        return 2**62 if capacity is None else capacity
