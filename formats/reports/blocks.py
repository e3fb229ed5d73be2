"""The headings, rows and paragraphs that every printed report is made of."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.platypus import CondPageBreak, Flowable

from talaia.formats.edxl.facts import Wording
from talaia.formats.reports.headings import heading
from talaia.formats.reports.lettering import BLUE, BOLD, GREY, INK, RED, REGULAR, Lettering, Style
from talaia.formats.reports.rows import KEPT_WHOLE_PT, Column, Look, Row

MARGIN_PT = 50
TEXT_WIDTH_PT = A4[0] - 2 * MARGIN_PT
VALUE_LEFT_PT = 150
SHORT_SECTION_PT = 160

TITLE = Style(BOLD, 20, INK)
HEADING = Style(BOLD, 13, BLUE)
LEAD = Style(REGULAR, 11.5, INK)
BODY = Style(REGULAR, 10, INK)
STRONG = Style(BOLD, 10, INK)
LABEL = Style(REGULAR, 10, GREY)
NOTE = Style(REGULAR, 9, GREY)
WARNING = Style(BOLD, 9, RED)
_RIVAL = Style(REGULAR, 9, RED)
RULE = HexColor("#d5d9de")
_CONFLICT_FILL = HexColor("#fff4dc")


class Blocks(ABC):
    """`KIND` is the heading that names this kind of report on every page."""

    KIND = "report"
    title: str
    status = "Actual"
    is_restricted = False

    def __init__(self, wording: Wording) -> None:
        self.language = wording.language
        self.lettering = Lettering()
        self._wording = wording

    @abstractmethod
    def flowables(self) -> Iterator[Flowable]: ...

    def say(self, key: str) -> str:
        return heading(key, self.language)

    def _section(self, key: str, body: list[Flowable], if_empty: str = "") -> Iterator[Flowable]:
        if not body and not if_empty:
            return
        body = body or [self._text(self.say(if_empty), LABEL)]
        title = self._text(self.say(key), HEADING, Look(13, 2, rule=BLUE, rule_width=0.9))
        # A short section stays in one piece, and a heading is never the last thing on a page.
        whole = sum(block.height for block in body)
        opening = whole if key == "map" or whole <= SHORT_SECTION_PT else KEPT_WHOLE_PT
        yield CondPageBreak(title.height + opening + 1)
        yield title
        yield from body

    def _row(
        self,
        label: str,
        text: str,
        style: Style = BODY,
        *,
        notes: Sequence[str] = (),
        rivals: Sequence[str] = (),
    ) -> Row:
        pieces = [(text, style), *((note, NOTE) for note in notes)]
        if rivals:
            pieces += [(self._wording.phrase("disputed"), WARNING)]
            pieces += [(rival, _RIVAL) for rival in rivals]
        width = TEXT_WIDTH_PT - VALUE_LEFT_PT - 3
        value = [line for piece in pieces for line in self.lettering.lines(*piece, width)]
        name = self.lettering.lines(label, LABEL, VALUE_LEFT_PT - 12)
        look = Look(3, 3, rule=RULE, fill=_CONFLICT_FILL if rivals else None)
        return Row([Column(0, name), Column(VALUE_LEFT_PT, value)], look)

    def _text(self, text: str, style: Style, look: Look | None = None) -> Row:
        return Row([Column(0, self.lettering.lines(text, style, TEXT_WIDTH_PT))], look or Look())
