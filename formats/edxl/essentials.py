"""The little that a responder needs from a report, for a phone on a poor link."""

import math
from datetime import datetime

import msgspec

from talaia.formats.edxl.facts import Fact, Wording, facts_of, status_of
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.edxl.scenario import Scenario
from talaia.formats.edxl.sitrep import SitRep
from talaia.formats.edxl.values import clipped
from talaia.formats.extent import Box
from talaia.naming import Vocabulary

# For each section: how many facts, and how many characters of each.
_BUDGETS = {"summary": (8, 200), "casualties": (6, 80), "conditions": (5, 40)}
MAX_LABEL_CHARS = 40
MAX_TITLE_CHARS = 100
# About 100 m.
BOX_STEPS_PER_DEGREE = 1000


class Essentials(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Labels and values are ready to show. Text that was cut ends in an ellipsis."""

    # As `status_of` gives it, untranslated, so that a page can mark an exercise.
    status: str
    title: str = ""
    time: datetime | None = None
    summary: tuple[tuple[str, str], ...] = ()
    casualties: tuple[tuple[str, str], ...] = ()
    conditions: tuple[tuple[str, str], ...] = ()
    bbox: Box | None = None
    # How many further facts and features the whole report has.
    more: int = 0


def essentials(
    report: SitRep, language: str = "en", *, vocabulary: Vocabulary | None = None
) -> Essentials:
    wording = Wording(language, vocabulary)
    # The status has an attribute of its own.
    facts = [fact for fact in facts_of(report, wording) if fact.term != "Status"]
    # What to do must not be crowded out by what happened.
    facts.sort(key=lambda fact: fact.term not in ("Summary", "Instructions"))
    rows = {
        section: tuple(
            _row(fact, max_chars, wording)
            for fact in [fact for fact in facts if fact.section == section][:max_facts]
        )
        for section, (max_facts, max_chars) in _BUDGETS.items()
    }
    features = features_of(report, wording)
    box = box_around(features)
    return Essentials(
        status=status_of(report, wording),
        title=clipped(report.title or (report.scenario or Scenario()).name, MAX_TITLE_CHARS),
        time=report.prepared_at,
        summary=rows["summary"],
        casualties=rows["casualties"],
        conditions=rows["conditions"],
        bbox=box and _rounded_outwards(box),
        more=len(facts) - sum(map(len, rows.values())) + len(features),
    )


def _row(fact: Fact, max_chars: int, wording: Wording) -> tuple[str, str]:
    mark = f" ({wording.phrase('disputed').lower()})" if fact.rivals else ""
    return clipped(fact.label, MAX_LABEL_CHARS), clipped(fact.text, max_chars) + mark


def _rounded_outwards(box: Box) -> Box:
    steps = BOX_STEPS_PER_DEGREE
    west, south, east, north = (round(degrees * steps, 6) for degrees in box)
    return (
        math.floor(west) / steps,
        math.floor(south) / steps,
        math.ceil(east) / steps,
        math.ceil(north) / steps,
    )
