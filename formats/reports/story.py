"""What a printed report says, in the order in which someone in a hurry needs it."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from reportlab.platypus import Flowable

from talaia.formats.areas import Area
from talaia.formats.edxl import Scenario, SitRep
from talaia.formats.edxl.distribution import is_restricted
from talaia.formats.edxl.facts import Fact, Wording, facts_of, status_of
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.edxl.sitrep_writing import PURPOSES, UNSTATED_CONFIDENCE
from talaia.formats.edxl.values import clipped, one_line
from talaia.formats.reports.blocks import (
    BODY,
    LABEL,
    LEAD,
    NOTE,
    RULE,
    STRONG,
    TEXT_WIDTH_PT,
    TITLE,
    WARNING,
    Blocks,
)
from talaia.formats.reports.lettering import Style
from talaia.formats.reports.maps import Map
from talaia.formats.reports.places import measures, with_known_areas
from talaia.formats.reports.rows import Look, Row

MAX_TITLE_CHARS = 160


class Story(Blocks):
    def __init__(self, report: SitRep, wording: Wording, background: Sequence[Area]) -> None:
        super().__init__(wording)
        self.report = report
        self.is_restricted = is_restricted(report.confidentiality)
        self.status = status_of(report, wording)
        self._background = background
        self._scenario = report.scenario or Scenario()
        self._facts = facts_of(report, wording)
        self._features = with_known_areas(features_of(report, wording), self._facts, background)
        name = report.title or self._scenario.name
        self.title = clipped(name, MAX_TITLE_CHARS) or self.say("report")

    def flowables(self) -> Iterator[Flowable]:
        yield from self._opening()
        yield from self._section("summary", list(self._summary()), "no_summary")
        yield from self._section("casualties", self._rows("casualties", STRONG), "no_casualties")
        yield from self._section("map", list(self._map()), "no_map")
        yield from self._section("conditions", self._rows("conditions"))
        yield from self._section("places", list(self._places()))
        yield from self._section("other", self._rows("other"))
        links = self._scenario.links.items()
        yield from self._section("links", [self._row(key, title) for key, title in links])
        yield from self._section("about", list(self._about()))
        if self.lettering.substituted:
            yield self._text(self.say("characters"), NOTE, Look(above=12))

    def _opening(self) -> Iterator[Flowable]:
        yield self._text(self.title, TITLE, Look(above=0, below=2))
        if byline := _joined(clipped(self.report.prepared_by, 200), self.report.prepared_at):
            yield self._text(byline, LABEL, Look(above=0))
        if disputed := sum(map(bool, self._scenario.conflicts.values())):
            yield self._text(self.say("conflicts").format(disputed), WARNING)
        if self.report.more_reports:
            yield self._text(self.say("more_reports").format(self.report.more_reports), WARNING)

    def _summary(self) -> Iterator[Flowable]:
        for fact in self._facts:
            if fact.term == "Summary" and not fact.rivals:
                yield self._text(fact.text, LEAD, Look(5, 5, rule=RULE))
            elif fact.section == "summary":
                yield self._fact_row(fact, BODY)

    def _map(self) -> Iterator[Flowable]:
        if box := box_around(self._features):
            drawing = Map(
                self._features, box, self._background, TEXT_WIDTH_PT, self.lettering, self.language
            )
            yield drawing
            if drawing.crowded:
                yield self._text(self.say("crowded"), NOTE)

    def _places(self) -> Iterator[Flowable]:
        for number, feature in enumerate(self._features, 1):
            where = measures(feature.parts, self._wording) if feature.parts else None
            yield self._row(
                f"{number}  {feature.kind_label}",
                feature.name,
                notes=[where or self.say("not_drawn"), *feature.notes],
                rivals=feature.rivals,
            )

    def _about(self) -> Iterator[Flowable]:
        report, say = self.report, self._wording.translated
        ends = (report.period_start, report.period_end)
        period = " – ".join(_time(end) if end else "…" for end in ends)
        # The scenario's name may differ from the title, and either may have been shortened.
        titles = dict.fromkeys(map(one_line, (self._scenario.name or report.title, report.title)))
        prepared = _joined(report.prepared_by, report.prepared_at)
        authorized = _joined(report.authorized_by, report.authorized_at)
        # A SitRep must state a confidence, which a scenario does not have.
        is_filler = report.scenario is not None and report.confidence == UNSTATED_CONFIDENCE
        for key, text in (
            ("title", "\n".join(one for one in titles if one and one != self.title)),
            ("members", "\n".join(self._scenario.members)),
            ("prepared_by", prepared),
            ("authorized_by", None if authorized == prepared else authorized),
            # The purpose that we write only repeats, in English, what the pages already show.
            ("purpose", None if report.purpose in PURPOSES.values() else report.purpose),
            ("number", _joined(report.number, say("values", report.version or ""))),
            ("period", period if set(ends) - {None, report.prepared_at} else None),
            ("confidence", None if is_filler else say("values", report.confidence or "")),
            ("next_contact", _joined(report.next_contact)),
            ("incident", "\n".join(report.incident_ids)),
            ("message", report.message_id),
            ("marking", report.confidentiality),
            ("warnings", "\n".join(report.warnings)),
        ):
            if text:
                yield self._row(self.say(key), text)

    def _rows(self, section: str, style: Style = BODY) -> list[Flowable]:
        return [self._fact_row(fact, style) for fact in self._facts if fact.section == section]

    def _fact_row(self, fact: Fact, style: Style) -> Row:
        return self._row(fact.label, fact.text, style, rivals=fact.rivals)


def _joined(*parts: str | datetime | None) -> str:
    return " · ".join(_time(part) if isinstance(part, datetime) else part for part in parts if part)


def _time(moment: datetime) -> str:
    """Year first and with its offset, which reads the same on both sides of a border."""
    text = moment.isoformat(" ", "minutes")
    return f"{text[:16]} UTC{text[16:].removeprefix('+00:00')}" if moment.tzinfo else text
