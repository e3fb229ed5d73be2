"""The one kind of text block in a report: columns of lines, which can go on over a page break."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reportlab.lib.colors import Color
from reportlab.platypus import Flowable

from talaia.formats.reports.lettering import Line

# A block lower than this moves to the next page whole.
KEPT_WHOLE_PT = 90
# The least that is worth starting at the foot of a page.
MIN_PART_PT = 40


class Column(NamedTuple):
    left: float
    lines: Sequence[Line]


@dataclass(frozen=True)
class Look:
    above: float = 3.5
    below: float = 3.5
    rule: Color | None = None
    rule_width: float = 0.4
    fill: Color | None = None


class Row(Flowable):
    def __init__(self, columns: Sequence[Column], look: Look) -> None:
        super().__init__()
        self._columns, self._look = columns, look
        tallest = max(sum(line.style.leading for line in column.lines) for column in columns)
        self.height = look.above + tallest + look.below

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        self.width = aW
        return aW, self.height

    def split(self, aW: float, aH: float) -> list[Flowable]:
        if self.height <= KEPT_WHOLE_PT or aH < MIN_PART_PT:
            return []
        room = aH - self._look.above - self._look.below
        counts = [_fitting(column.lines, room) for column in self._columns]
        cuts = list(zip(self._columns, counts, strict=True))
        first = [Column(column.left, column.lines[:count]) for column, count in cuts]
        rest = [Column(column.left, column.lines[count:]) for column, count in cuts]
        return [Row(first, replace(self._look, rule=None)), Row(rest, self._look)]

    def draw(self) -> None:
        canvas, look = self.canv, self._look
        if look.fill:
            canvas.setFillColor(look.fill)
            canvas.rect(0, 0, self.width, self.height, stroke=0, fill=1)
        for column in self._columns:
            top = self.height - look.above
            for line in column.lines:
                line.style.use(canvas)
                canvas.drawString(column.left, top - line.style.size, line.text)
                top -= line.style.leading
        if look.rule:
            canvas.setStrokeColor(look.rule)
            canvas.setLineWidth(look.rule_width)
            canvas.line(0, 0, self.width, 0)


def _fitting(lines: Sequence[Line], room: float) -> int:
    for count, line in enumerate(lines):
        room -= line.style.leading
        if room < 0:
            return count
    return len(lines)
