"""A ship's plan laid out for drawing: each deck as a strip, with the ship's length across."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from talaia.wire.api.evacuation import ShipPlan, Zone

WIDTH = 1000
_SIDE, _TOP, _BOTTOM, _ROW, _MOST_HEIGHT = 64, 22, 38, 56, 420
# Zones that would be drawn nearer than this are moved apart.
_LEAST_GAP = 26
_LETTER = 7


class Spot(NamedTuple):
    """`room` is how many letters of its name fit under it."""

    zone: Zone
    x: int
    y: int
    room: int = 0


@dataclass
class Deck:
    name: str
    height: int
    spots: dict[str, Spot]
    links: list[tuple[Spot, Spot]] = field(default_factory=list)


class Leg(NamedTuple):
    """The part of a route on one deck. `first` is the number of its first step."""

    deck: Deck
    first: int
    spots: list[Spot]
    box: tuple[int, int, int, int]


class Layout:
    def __init__(self, plan: ShipPlan) -> None:
        self.plan = plan
        self.zones = {zone.id: zone for zone in plan.zones}
        xs, ys = ([getattr(zone, axis) for zone in plan.zones] or [0] for axis in "xy")
        is_upright = max(ys) - min(ys) > max(xs) - min(xs)
        along = ys if is_upright else xs
        by_deck = defaultdict(list)
        for zone in plan.zones:
            point = (zone.y, -zone.x) if is_upright else (zone.x, zone.y)
            by_deck[zone.deck].append((zone, *point))
        self.decks = {
            name: _deck(name, by_deck[name], min(along), max(along))
            for name in sorted(by_deck, key=_height_of, reverse=True)
        }
        for link in plan.links:
            deck = self.decks[self.zones[link.start].deck]
            if link.to in deck.spots:
                deck.links.append((deck.spots[link.start], deck.spots[link.to]))

    def legs(self, path: Sequence[str], blocked: Collection[str]) -> list[Leg]:
        legs, number = [], 1
        for name, ids in itertools.groupby(path, lambda id: self.zones[id].deck):
            deck = self.decks[name]
            spots = [deck.spots[id] for id in ids]
            # A blocked zone beside the route is the wrong turning, and must be in the picture.
            ends = (pair for a, b in deck.links for pair in ((a, b), (b, a)))
            seen = [*spots, *(b for a, b in ends if b.zone.id in blocked and a in spots)]
            left, right = min(s.x for s in seen) - 50, max(s.x for s in seen) + 50
            top, bottom = min(s.y for s in seen) - 50, max(s.y for s in seen) + 50
            width = max(right - left, 2 * (bottom - top), 420)
            box = ((left + right - width) // 2, top, width, bottom - top)
            legs.append(Leg(deck, number, spots, box))
            number += len(spots)
        return legs


_latest: list[Layout] = []


def layout_of(plan: ShipPlan) -> Layout:
    """The node hands out one object for as long as its plan stays the same."""
    if not (found := [layout for layout in _latest if layout.plan is plan]):
        _latest[:] = found = [Layout(plan)]
    return found[0]


def _height_of(deck: str) -> tuple[float, str]:
    number = re.search(r"-?[0-9]{1,9}", deck)
    return (int(number[0]) if number else math.inf), deck


def _deck(name: str, points: list[tuple[Zone, float, float]], start: float, end: float) -> Deck:
    across = {y for *_, y in points}
    low, breadth = min(across), max(across) - min(across)
    inner = min(_ROW * (len(across) - 1), _MOST_HEIGHT)
    taken: dict[tuple[int, int], Spot] = {}
    searches: dict[tuple[int, int], Iterator[tuple[int, int]]] = {}
    for zone, along, y in points:
        x = _SIDE + round((WIDTH - 2 * _SIDE) * ((along - start) / (end - start or 1)))
        wanted = (x, _TOP + round(inner * (1 - (y - low) / (breadth or 1))))
        places = (Spot(zone, *at) for at in searches.setdefault(wanted, _around(*wanted)))
        spot = next(place for place in places if not _is_crowded(place, taken))
        taken[_cell(spot)] = spot
    spots = sorted(taken.values(), key=lambda spot: spot.x)
    named = {
        s.zone.id: s._replace(room=_room(s, spots[max(0, i - 30) : i + 30]))
        for i, s in enumerate(spots)
    }
    return Deck(name, max(spot.y for spot in spots) + _BOTTOM, named)


def _around(x: int, y: int) -> Iterator[tuple[int, int]]:
    """Places for a zone, the truest first. A plan may give many zones one position."""
    yield from ((x, y), (x, y + _ROW // 2))
    columns = sorted(range(x % (2 * _SIDE), WIDTH, 2 * _SIDE), key=lambda other: abs(other - x))
    for row in itertools.count(y + _ROW, _ROW):
        yield from ((column, row) for column in columns if _SIDE <= column <= WIDTH - _SIDE)


def _cell(spot: Spot) -> tuple[int, int]:
    return spot.x // _LEAST_GAP, spot.y // _LEAST_GAP


def _is_crowded(spot: Spot, taken: dict[tuple[int, int], Spot]) -> bool:
    column, row = _cell(spot)
    near = (taken.get((column + dx, row + dy)) for dx in (-1, 0, 1) for dy in (-1, 0, 1))
    return any(max(abs(o.x - spot.x), abs(o.y - spot.y)) < _LEAST_GAP for o in near if o)


def _room(spot: Spot, others: Sequence[Spot]) -> int:
    gaps = [abs(o.x - spot.x) for o in others if o is not spot and abs(o.y - spot.y) < _ROW - 8]
    return min([2 * _SIDE, *gaps]) // _LETTER
