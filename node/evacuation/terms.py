"""Words, places and ways as a message names them."""

import functools
from collections.abc import Callable, Sequence

from talaia.node.evacuation.cases import Case
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.policy import Policy
from talaia.node.evacuation.routing import Path

_MOST_REMEMBERED = 20_000
Filler = Callable[[Case], str]


class Terms:
    def __init__(self, plan: Plan, policy: Policy) -> None:
        self._plan, remembering = plan, functools.lru_cache(_MOST_REMEMBERED)
        self.word = remembering(policy.word)
        self.place = remembering(self._place)
        self.way = remembering(self._way)
        self._labels = remembering(self._label_all)

    def filler(self, placeholder: str, language: str) -> Filler:
        word, place, way, plan = self.word, self.place, self.way, self._plan

        def words(keys: Sequence[str]) -> str:
            return ", ".join(word(key, language) for key in keys)

        def post(case: Case) -> str:
            zone = plan.find(case.post) if case.post else None
            return place(zone, language) if zone else case.post or word("muster_list", language)

        def trouble(case: Case) -> str:
            return word(case.job.kind, language) + (f" ({case.job.note})" if case.job.note else "")

        fillers: dict[str, Filler] = {
            "emergency": lambda case: word(case.emergency or "unspecified", language),
            "path": lambda case: way(case.path, language),
            "station": lambda case: place(case.path[-1] if case.path else None, language),
            "metres": lambda case: str(round(plan.metres(case.path))),
            "blocked": lambda case: place(case.blocked, language),
            "refuge": lambda case: place(case.refuge, language),
            "post": post,
            "place": lambda case: place(case.job.zone, language),
            "who": lambda case: case.job.who or word("someone", language),
            "their_language": lambda case: words(case.job.languages or ("unspecified",)),
            "needs": lambda case: words(case.job.needs or ("none",)),
            "trouble": trouble,
        }
        return fillers[placeholder]

    def _place(self, zone: str | None, language: str) -> str:
        if zone is None:
            return self.word("unspecified", language)
        name, deck = self._labels(language)[zone]
        return f"{name} ({deck})"

    def _way(self, path: Path, language: str) -> str:
        """A flight of stairs is several zones with one name, and is said once."""
        labels = self._labels(language)
        steps: list[str] = []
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
