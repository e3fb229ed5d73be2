"""What a printed report says, in the order in which someone in a hurry needs it."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.platypus import CondPageBreak, Flowable

from talaia.formats.areas import Area
from talaia.formats.edxl import Scenario, SitRep
from talaia.formats.edxl.facts import Fact, Wording, facts_of, status_of
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.edxl.sitrep_writing import PURPOSES, UNSTATED_CONFIDENCE
from talaia.formats.edxl.values import clipped, one_line
from talaia.formats.reports.headings import heading
from talaia.formats.reports.lettering import BLUE, BOLD, GREY, INK, RED, REGULAR, Lettering, Style
from talaia.formats.reports.maps import Map
from talaia.formats.reports.places import measures, with_known_areas
from talaia.formats.reports.rows import KEPT_WHOLE_PT, Column, Look, Row

MARGIN_PT = 50
TEXT_WIDTH_PT = A4[0] - 2 * MARGIN_PT
VALUE_LEFT_PT = 150
SHORT_SECTION_PT = 160
MAX_TITLE_CHARS = 160

_TITLE = Style(BOLD, 20, INK)
_HEADING = Style(BOLD, 13, BLUE)
_LEAD = Style(REGULAR, 11.5, INK)
_BODY = Style(REGULAR, 10, INK)
_STRONG = Style(BOLD, 10, INK)
_LABEL = Style(REGULAR, 10, GREY)
_NOTE = Style(REGULAR, 9, GREY)
_WARNING = Style(BOLD, 9, RED)
_RIVAL = Style(REGULAR, 9, RED)
_RULE = HexColor("#d5d9de")
_CONFLICT_FILL = HexColor("#fff4dc")


class Story:
    def __init__(self, report: SitRep, wording: Wording, background: Sequence[Area]) -> None:
        self.report, self.language = report, wording.language
        self.lettering = Lettering()
        self.status = status_of(report, wording)
        self._wording, self._background = wording, background
        self._scenario = report.scenario or Scenario()
        self._facts = facts_of(report, wording)
        self._features = with_known_areas(features_of(report, wording), self._facts, background)
        name = report.title or self._scenario.name
        self.title = clipped(name, MAX_TITLE_CHARS) or self.say("report")

    def say(self, key: str) -> str:
        return heading(key, self.language)

    def flowables(self) -> Iterator[Flowable]:
        yield from self._opening()
        yield from self._section("summary", list(self._summary()), "no_summary")
        yield from self._section("casualties", self._rows("casualties", _STRONG), "no_casualties")
        yield from self._section("map", list(self._map()), "no_map")
        yield from self._section("conditions", self._rows("conditions"))
        yield from self._section("places", list(self._places()))
        yield from self._section("other", self._rows("other"))
        links = self._scenario.links.items()
        yield from self._section("links", [self._row(key, title) for key, title in links])
        yield from self._section("about", list(self._about()))
        if self.lettering.substituted:
            yield self._text(self.say("characters"), _NOTE, Look(above=12))

    def _opening(self) -> Iterator[Flowable]:
        yield self._text(self.title, _TITLE, Look(above=0, below=2))
        if byline := _joined(clipped(self.report.prepared_by, 200), self.report.prepared_at):
            yield self._text(byline, _LABEL, Look(above=0))
        if disputed := sum(map(bool, self._scenario.conflicts.values())):
            yield self._text(self.say("conflicts").format(disputed), _WARNING)
        if self.report.more_reports:
            yield self._text(self.say("more_reports").format(self.report.more_reports), _WARNING)

    def _section(self, key: str, body: list[Flowable], if_empty: str = "") -> Iterator[Flowable]:
        if not body and not if_empty:
            return
        body = body or [self._text(self.say(if_empty), _LABEL)]
        title = self._text(self.say(key), _HEADING, Look(13, 2, rule=BLUE, rule_width=0.9))
        # A short section stays in one piece, and a heading is never the last thing on a page.
        whole = sum(block.height for block in body)
        opening = whole if key == "map" or whole <= SHORT_SECTION_PT else KEPT_WHOLE_PT
        yield CondPageBreak(title.height + opening + 1)
        yield title
        yield from body

    def _summary(self) -> Iterator[Flowable]:
        for fact in self._facts:
            if fact.term == "Summary" and not fact.rivals:
                yield self._text(fact.text, _LEAD, Look(5, 5, rule=_RULE))
            elif fact.section == "summary":
                yield self._fact_row(fact, _BODY)

    def _map(self) -> Iterator[Flowable]:
        if box := box_around(self._features):
            drawing = Map(
                self._features, box, self._background, TEXT_WIDTH_PT, self.lettering, self.language
            )
            yield drawing
            if drawing.crowded:
                yield self._text(self.say("crowded"), _NOTE)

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

    def _rows(self, section: str, style: Style = _BODY) -> list[Flowable]:
        return [self._fact_row(fact, style) for fact in self._facts if fact.section == section]

    def _fact_row(self, fact: Fact, style: Style) -> Row:
        return self._row(fact.label, fact.text, style, rivals=fact.rivals)

    def _row(
        self,
        label: str,
        text: str,
        style: Style = _BODY,
        *,
        notes: Sequence[str] = (),
        rivals: Sequence[str] = (),
    ) -> Row:
        pieces = [(text, style), *((note, _NOTE) for note in notes)]
        if rivals:
            pieces += [(self._wording.phrase("disputed"), _WARNING)]
            pieces += [(rival, _RIVAL) for rival in rivals]
        width = TEXT_WIDTH_PT - VALUE_LEFT_PT - 3
        value = [line for piece in pieces for line in self.lettering.lines(*piece, width)]
        name = self.lettering.lines(label, _LABEL, VALUE_LEFT_PT - 12)
        look = Look(3, 3, rule=_RULE, fill=_CONFLICT_FILL if rivals else None)
        return Row([Column(0, name), Column(VALUE_LEFT_PT, value)], look)

    def _text(self, text: str, style: Style, look: Look | None = None) -> Row:
        return Row([Column(0, self.lettering.lines(text, style, TEXT_WIDTH_PT))], look or Look())


def _joined(*parts: str | datetime | None) -> str:
    return " · ".join(_time(part) if isinstance(part, datetime) else part for part in parts if part)


def _time(moment: datetime) -> str:
    """Year first and with its offset, which reads the same on both sides of a border."""
    text = moment.isoformat(" ", "minutes")
    return f"{text[:16]} UTC{text[16:].removeprefix('+00:00')}" if moment.tzinfo else text
