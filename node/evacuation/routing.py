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
# Metres, whether they must move, whether the station is new to them, and the station.
_Offer = tuple[float, bool, bool, str]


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
        path, onward = [start], self._onward
        while start in onward:
            path.append(start := onward[start])
        return tuple(path)


class Party(Struct, frozen=True, gc=False):
    """People who are alike to the router. The lowest `rank`, 0 to 2, chooses first.

    They walk `detour` more to keep their `station`.
    """

    zone: str
    rank: int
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
        self._stations_from: dict[str, list[_Offer]] = {}

    def reaches_a_station(self, zone: str) -> bool:
        return bool(self._nearest_first(zone))

    def refuge(self, zone: str) -> str | None:
        """For someone in a blocked zone with no station to go to: the nearest way out of it."""
        doors = self.plan.neighbours[zone].items() if zone in self.blocked else ()
        free = [(metres, other) for other, metres in doors if other not in self.blocked]
        return min(free)[1] if free else None

    def share_out(
        self, parties: Mapping[Party, Sequence[K]], taken: Counter[str | None]
    ) -> dict[K, Path]:
        """A path for everyone who can reach a station that has a place beyond those `taken`.

        Those at a station stay; then each rank chooses, the nearest first. Only from a blocked
        zone can stations be reached that cannot reach each other, so people there choose last,
        and never take the place of someone who had no other.
        """
        room = {station: self._capacity(station) - taken[station] for station in self._to}
        # Each party's best offer. The next is made only if that station fills up.
        queue = []
        for order, (party, waiting) in enumerate(parties.items()):
            turn = 6 * (party.zone in self.blocked) + 3 * (party.zone not in self._to) + party.rank
            offers = iter(self._offers(party))
            if best := next(offers, None):
                queue.append((turn, *best[:3], order, best[3], party.zone, waiting, offers))
        heapq.heapify(queue)
        paths: dict[K, Path] = {}
        while queue:
            turn, _, _, _, order, station, zone, waiting, offers = heapq.heappop(queue)
            if (places := room[station]) > 0:
                seated, waiting = waiting[:places], waiting[places:]
                paths |= dict.fromkeys(seated, self._to[station].path(zone))
                room[station] -= len(seated)
            if waiting and (best := next((each for each in offers if room[each[3]] > 0), None)):
                heapq.heappush(queue, (turn, *best[:3], order, best[3], zone, waiting, offers))
        return paths

    def _offers(self, party: Party) -> list[_Offer]:
        offers = self._nearest_first(party.zone)
        if party.station is None:
            return offers
        return sorted(
            (metres - party.detour, moves, False, station)
            if station == party.station
            else (metres, moves, True, station)
            for metres, moves, _, station in offers
        )

    def _nearest_first(self, zone: str) -> list[_Offer]:
        if zone not in self._stations_from:
            self._stations_from[zone] = sorted(
                [
                    (search.metres[zone], station != zone, True, station)
                    for station, search in self._to.items()
                    if zone in search.metres
                ]
            )
        return self._stations_from[zone]

    def _capacity(self, station: str) -> int:
        capacity = self.plan.zones[station].capacity
        return 2**62 if capacity is None else capacity
