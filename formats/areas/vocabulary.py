"""Areas as terms of the vocabulary, so that a town's name matches its region's.

A term has one meaning and can never be taken back. So an area whose name is taken, or shared, gets
a longer one, and a link is left out rather than make a name match a region that it is not in.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

import msgspec

from talaia.formats.areas.hierarchy import mean_surface, nested
from talaia.formats.areas.model import Area
from talaia.naming import NamingError, Term, Vocabulary, fold
from talaia.naming.terms import TermTable

Outcome = Literal["renamed", "skipped", "unlinked"]


class Region(msgspec.Struct, frozen=True):
    """`within` holds the `ref` of every higher area that this one lies in, the smallest first."""

    ref: str
    name: str
    level: str
    within: tuple[str, ...] = ()


class Note(msgspec.Struct, frozen=True):
    ref: str
    name: str
    outcome: Outcome
    why: str


class Plan(msgspec.Struct):
    """`terms` come after their broader terms. `known` counts the areas that add nothing."""

    terms: list[Term] = []
    known: int = 0
    notes: list[Note] = []


def regions_of(levels: Mapping[str, Sequence[Area]]) -> list[Region]:
    """The areas of several levels, the highest level first, fitted together by their shapes."""
    names = sorted(levels, key=lambda name: -mean_surface(levels[name]))
    regions = []
    for rank, name in enumerate(names):
        parents = {up: nested(levels[name], levels[up]) for up in reversed(names[:rank])}
        for area in levels[name]:
            within = (f"{up}:{of[area.code]}" for up, of in parents.items() if area.code in of)
            regions.append(Region(f"{name}:{area.code}", area.name, name, tuple(within)))
    return regions


def plan_terms(regions: Sequence[Region], vocabulary: Vocabulary, units: Collection[str]) -> Plan:
    """`regions` come highest level first. `units` are IDs, which no term may spell."""
    return _Planner(regions, vocabulary, units).plan()


class _Planner:
    def __init__(
        self, regions: Sequence[Region], vocabulary: Vocabulary, units: Collection[str]
    ) -> None:
        self._vocabulary = vocabulary
        self._units = set(map(fold, units))
        self._by_ref = {region.ref: region for region in regions}
        self._namesakes: dict[str, list[Region]] = defaultdict(list)
        self._inside: dict[str, list[Region]] = defaultdict(list)
        for region in self._by_ref.values():
            self._namesakes[fold(region.name)].append(region)
            for ref in region.within:
                self._inside[ref].append(region)
        self._holders = {name: self._holder(group) for name, group in self._namesakes.items()}
        self._longer_names = Counter(fold(self._longer(one)) for one in self._by_ref.values())
        self._term_of: dict[str, str] = {}
        self._plan = Plan()

    def plan(self) -> Plan:
        for region in self._by_ref.values():
            if name := self._name(region):
                self._add(region, name)
        return self._plan

    def _name(self, region: Region) -> str | None:
        if not any(map(str.isalpha, region.name)):
            self._note(region, "skipped", "its name has no letters")
            return None
        obstacle = self._obstacle(region.name)
        if obstacle is None and self._holders[fold(region.name)] is region:
            return region.name
        longer = self._longer(region)
        if self._longer_names[fold(longer)] > 1 or fold(longer) in self._namesakes:
            longer = f"{region.name} ({region.ref})"
        if further := self._obstacle(longer):
            self._note(region, "skipped", further)
            return None
        why = obstacle or "another area or term has that name"
        self._note(region, "renamed", f"{why}, so its term is {longer!r}")
        return longer

    def _add(self, region: Region, name: str) -> None:
        known = self._vocabulary.find(name)
        broader = []
        for higher in self._higher(region):
            term = self._term_of.get(higher.ref)
            if term is None or (known and fold(known.name) in self._lineage(term)):
                continue
            # Broader terms are inherited, so this link would put the stray in the wrong region.
            strays = (one for one in self._inside[region.ref] if higher.ref not in one.within)
            if stray := next(strays, None):
                why = f"it is mostly in {higher.name}, but {stray.name}, which it holds, is not"
                self._note(region, "unlinked", why)
            elif not (known and fold(term) in map(fold, known.broader)):
                broader.append(term)
        self._term_of[region.ref] = known.name if known else name
        if broader or not known:
            self._plan.terms.append(Term(name, broader=tuple(broader)))
        else:
            self._plan.known += 1

    def _obstacle(self, name: str) -> str | None:
        if fold(name) in self._units:
            return "its name is a unit's ID"
        known = self._vocabulary.find(name)
        if Vocabulary.builtin().knows(name) or (known and (known.type or self._is_a_choice(known))):
            return "its name already has another meaning"
        try:
            TermTable().add(Term(name))
        except NamingError:
            return "its name cannot be a term"
        return None

    def _is_a_choice(self, term: Term) -> bool:
        return bool(self._vocabulary.meaning(fold(term.name)).answers)

    def _holder(self, group: list[Region]) -> Region | None:
        """Who keeps a shared name: the area around its namesakes, or the only region among them."""
        fitting = [region for region in group if self._may_be_the_known_term(region)]
        refs = {region.ref for region in fitting}
        outermost = [region for region in fitting if refs.isdisjoint(region.within)]
        if len(outermost) > 1:
            outermost = [region for region in outermost if self._inside.get(region.ref)]
        return outermost[0] if len(outermost) == 1 else None

    def _may_be_the_known_term(self, region: Region) -> bool:
        """Not if that term lies in other regions than this area does, or inside this area."""
        known = self._vocabulary.find(region.name)
        if known is None:
            return True
        own = fold(known.name)
        around = {_bare(key) for key in self._lineage(own) - {own}}
        ours = {fold(higher.name) for higher in self._higher(region)}
        if (around - ours) & {fold(inner.name) for inner in self._inside.get(region.ref, ())}:
            return False
        inherited = {_bare(key) for name in ours for key in self._lineage(name)}
        return around <= ours | inherited or ours <= around

    def _longer(self, region: Region) -> str:
        others = (up.name for up in self._higher(region) if fold(up.name) != fold(region.name))
        return f"{region.name} ({next(others, region.level)})"

    def _higher(self, region: Region) -> list[Region]:
        return [self._by_ref[ref] for ref in region.within if ref in self._by_ref]

    def _lineage(self, name: str) -> frozenset[str]:
        return self._vocabulary.meaning(self._vocabulary.key_of(fold(name))).lineage

    def _note(self, region: Region, outcome: Outcome, why: str) -> None:
        self._plan.notes.append(Note(region.ref, region.name, outcome, why))


def _bare(key: str) -> str:
    return key.partition(" (")[0]
