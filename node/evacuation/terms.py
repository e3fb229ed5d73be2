"""Words, places and ways as a message names them."""

import functools

from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import Policy
from talaia.node.evacuation.routing import Path

_MOST_REMEMBERED = 20_000


class Terms:
    def __init__(self, plan: Plan, policy: Policy) -> None:
        self._plan, remembering = plan, functools.lru_cache(_MOST_REMEMBERED)
        self.word = remembering(policy.word)
        self.place = remembering(self._place)
        self.way = remembering(self._way)
        self._labels = remembering(self._label_all)

    def _place(self, zone: str | None, language: str) -> str:
        if zone is None:
            return self.word("unspecified", language)
        name, deck = self._labels(language)[zone]
        return f"{name} ({deck})"

    def _way(self, path: Path, language: str) -> str:
        """A flight of stairs is several zones with one name, and is said once."""
        labels, steps = self._labels(language), list[str]()
        last_name, start = None, labels[path[0]][1] if path else ""
        here = start
        for zone in path[1:] or path:
            name, deck = labels[zone]
            if name != last_name:
                last_name, start = name, here
                steps.append(name if deck == here else f"{name} ({deck})")
            elif deck != start:
                steps[-1] = f"{name} {self.word('to', language)} {deck}"
            here = deck
        return f", {self.word('then', language)} ".join(steps)

    def _label_all(self, language: str) -> dict[str, tuple[str, str]]:
        """Each zone's name and deck. A plan may call a deck `7` or `Boat deck`."""
        word = self.word("deck", language)
        return {
            id: (
                self._plan.name(id, language),
                zone.deck if zone.deck[4:] else f"{word} {zone.deck}",
            )
            for id, zone in self._plan.zones.items()
        }
