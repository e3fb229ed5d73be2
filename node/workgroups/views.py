"""A workgroup as this node's people see it. Other members' values may be anything."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from msgspec.structs import asdict

from talaia.naming import Vocabulary
from talaia.node.workgroups.edits import fingerprint
from talaia.node.workgroups.groups import Group
from talaia.node.workgroups.log import Entry, Vector
from talaia.node.workgroups.scenario import Scenario
from talaia.wire.api.translations import Translation
from talaia.wire.api.workgroups import (
    Candidate,
    GroupLine,
    HistoryEntry,
    Localised,
    Summary,
    Workgroup,
)
from talaia.wire.errors import BadRequest
from talaia.wire.scenario_fields import (
    FEATURE,
    LINK,
    PREFIXES,
    TRANSLATION,
    Write,
    as_text,
    field_key,
    standard_field,
)


def summary_of(group: Group, unit: str, *, catching_up: bool) -> Summary:
    roll = group.roll
    standings = {other: roll.standing(other) or "removed" for other in roll.units()}
    return Summary(
        id=group.id,
        name=roll.charter.name,
        convener=roll.charter.convener,
        standing=standings[unit],
        closed=roll.is_closed,
        members=roll.members(),
        invited=[other for other, standing in standings.items() if standing == "invited"],
        former={other: s for other, s in standings.items() if s not in ("member", "invited")},
        catching_up=catching_up,
    )


def scenario_of(group: Group, at: str | None) -> Scenario:
    if at is None:
        return group.scenario
    points = [entry for entry in group.log.entries if at and entry.id.startswith(at)]
    if len(points) != 1:
        raise BadRequest(f"{at!r} is not the ID of one change. See `talaia workgroup history`.")
    return group.scenario_at(points[0])


def workgroup_of(
    summary: Summary, scenario: Scenario, language: str, translate: Callable[[str], str]
) -> Workgroup:
    """`translate` gives a standard term in that language, and any other text as it is."""
    written = (write for key in scenario.written() if (write := scenario.shown(key)))
    shown = [Write(w.key, label, w.value) for w in written if (label := _label(w.key, w.label))]
    fields = [write for write in shown if not write.key.startswith(PREFIXES)]
    translations = _translations(scenario, shown)

    def localised(write: Write) -> Localised:
        by_members = (
            translation.text
            for translation in translations.get(write.label, ())
            if not translation.outdated and _is_for(translation.language, language)
        )
        standard = translate(write.value) if isinstance(write.value, str) else write.value
        return Localised(translate(write.label), next(by_members, standard))

    return Workgroup(
        **asdict(summary),
        scenario={write.label: write.value for write in fields},
        features={k: v for k, v in _under(FEATURE, shown).items() if isinstance(v, dict)},
        links={product: as_text(title) for product, title in _under(LINK, shown).items()},
        conflicts=_conflicts(scenario),
        translations=translations,
        localised={write.label: localised(write) for write in fields},
    )


def history_of(group: Group) -> list[HistoryEntry]:
    """Oldest first, in an order that every member agrees on."""
    placed: list[tuple[tuple[int, int, str], HistoryEntry]] = []
    judge = group.judge
    for entry in group.log.entries:
        for write in entry.change.writes:
            line = HistoryEntry(
                change=entry.id,
                unit=entry.change.author,
                account=entry.change.account,
                at=entry.change.at,
                action="delete" if write.value is None else "set",
                subject=write.label,
                value=write.value,
                counts=judge.counts(entry),
            )
            placed.append(((entry.depth, -1, entry.id), line))
    for act_id, act in group.roll.acts.items():
        subject = group.roll.acts[act.seat].unit if act.seat else act.unit
        line = HistoryEntry(
            change=act_id,
            unit=act.author,
            account=None,
            at=act.at,
            action=act.kind,
            subject=subject,
        )
        placed.append(((act.depth, act.rank, act_id), line))
    return [line for _, line in sorted(placed, key=lambda pair: pair[0])]


def chat_of(group: Group, unit: str, confirmed: Mapping[str, Vector]) -> list[GroupLine]:
    """An answer always comes after its question, whatever the clocks say."""
    judge = group.judge
    # A line changes nothing, so one that crossed the closing is better shown than lost.
    heard = {unit, *group.roll.members()}
    said = (entry for entry in group.log.entries if entry.change.text)
    return [
        line_of(entry, confirmed, counts=judge.counts(entry))
        for entry in sorted(said, key=lambda e: (e.depth, e.id))
        if entry.change.author in heard or judge.counts(entry)
    ]


def line_of(entry: Entry, confirmed: Mapping[str, Vector], *, counts: bool) -> GroupLine:
    change = entry.change
    have_it = [unit for unit, vector in confirmed.items() if entry.is_within(vector)]
    return GroupLine(
        id=entry.id,
        unit=change.author,
        account=change.account,
        text=change.text or "",
        at=change.at,
        received_by=sorted(set(have_it) - {change.author}),
        counts=counts,
    )


@functools.lru_cache(maxsize=2**14)
def _label(key: str, spelling: str) -> str | None:
    """What to call a key: a name that leads back to it, so that none can pose as another."""
    vocabulary = Vocabulary.builtin()
    term = standard_field(key, vocabulary)
    names = (spelling, term.name if term else key)
    return next((name for name in names if field_key(name, vocabulary) == key), None)


def _under(prefix: str, shown: list[Write]) -> dict[str, Any]:
    return {w.label.partition(":")[2]: w.value for w in shown if w.key.startswith(prefix)}


def _conflicts(scenario: Scenario) -> dict[str, list[Candidate]]:
    contested = (found for found in map(scenario.candidates, scenario.written()) if len(found) > 1)
    return {
        label: [
            Candidate(
                unit=entry.change.author,
                value=write.value,
                shown=entry is candidates[0].entry,
                change=entry.id,
                account=entry.change.account,
                at=entry.change.at,
            )
            for entry, write in candidates
        ]
        for candidates in contested
        if (label := _label(candidates[0].write.key, candidates[0].write.label))
    }


def _translations(scenario: Scenario, shown: list[Write]) -> dict[str, list[Translation]]:
    found: dict[str, list[Translation]] = {}
    for write in shown:
        language, _, key = write.key.removeprefix(TRANSLATION).partition(":")
        original = scenario.shown(key) if write.key.startswith(TRANSLATION) else None
        if original is not None and isinstance(write.value, dict):
            translation = Translation(
                language=language,
                text=as_text(write.value.get("text")),
                unit=scenario.candidates(write.key)[0].entry.change.author,
                outdated=write.value.get("of") != fingerprint(original),
            )
            found.setdefault(_label(key, original.label) or key, []).append(translation)
    return found


def _is_for(language: str, wanted: str) -> bool:
    return language.split("-")[0] == wanted.lower().split("-")[0]
