"""How each kind of feature is drawn. Shapes differ as well as colours, for a grey printer."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Final, NamedTuple

from reportlab.lib.colors import Color, HexColor, white
from reportlab.pdfgen.canvas import Canvas

from talaia.formats.areas.geometry import Parts
from talaia.formats.edxl.features import MapFeature
from talaia.formats.extent import Position

MARKER_RADIUS_PT = 4.6
# Holes stay empty whichever way their rings run.
EVEN_ODD: Final = 0


class Symbol(NamedTuple):
    colour: Color
    # The marker is a regular polygon with this many corners, turned by this angle.
    corners: int
    turn_degrees: float
    dashes: tuple[float, ...] = ()


_SYMBOLS = (
    Symbol(HexColor("#c62f1e"), 24, 0),
    Symbol(HexColor("#1b1f24"), 4, 45),
    Symbol(HexColor("#0b66b2"), 3, 90, (5, 2)),
    Symbol(HexColor("#00805c"), 4, 0, (2, 2)),
    Symbol(HexColor("#b97800"), 5, 90, (7, 2, 2, 2)),
    Symbol(HexColor("#9b3f93"), 3, 270, (9, 3)),
    Symbol(HexColor("#2799b8"), 6, 0, (1, 2)),
)
OTHER = Symbol(HexColor("#6b737c"), 24, 0, (3, 3))
# These look the same in every report.
_FIXED = {"perimeter": 0, "roadblock": 1, "resource": 2}


def symbols_for(features: Sequence[MapFeature]) -> dict[str, Symbol]:
    """A symbol for each of the commonest kinds. The rest share `OTHER`."""
    kinds = Counter(feature.kind for feature in features if feature.kind)
    chosen = {kind: _SYMBOLS[index] for kind, index in _FIXED.items() if kind in kinds}
    free = [symbol for symbol in _SYMBOLS if symbol not in chosen.values()]
    others = [kind for kind, _ in kinds.most_common() if kind not in chosen]
    return chosen | dict(zip(others, free, strict=False))


def draw_parts(canvas: Canvas, parts: Parts, symbol: Symbol) -> None:
    """Draw parts that are already in page coordinates."""
    canvas.saveState()
    canvas.setStrokeColor(symbol.colour)
    canvas.setFillColor(symbol.colour, alpha=0.2)
    canvas.setLineJoin(1)
    canvas.setLineWidth(1.4)
    canvas.setDash(list(symbol.dashes))
    for rings in parts.polygons:
        trace(canvas, rings, filled=True)
    canvas.setLineWidth(2.2)
    for line in parts.lines:
        trace(canvas, [line], filled=False)
    canvas.setDash([])
    canvas.setLineWidth(0.6)
    canvas.setStrokeColor(white)
    canvas.setFillColor(symbol.colour, alpha=1)
    for point in parts.points:
        trace(canvas, [_marker(point, symbol)], filled=True)
    canvas.restoreState()


def trace(canvas: Canvas, paths: Sequence[Sequence[Position]], *, filled: bool) -> None:
    outline = canvas.beginPath()
    for (x, y), *rest in paths:
        outline.moveTo(round(x, 1), round(y, 1))
        for next_x, next_y in rest:
            # Detail finer than a printer's dot only makes the file larger.
            if not filled or len(rest) < 50 or abs(next_x - x) + abs(next_y - y) > 0.5:
                x, y = next_x, next_y
                outline.lineTo(round(x, 1), round(y, 1))
        if filled:
            outline.close()
    canvas.drawPath(outline, stroke=1, fill=int(filled), fillMode=EVEN_ODD)


def _marker(centre: Position, symbol: Symbol) -> list[Position]:
    radius = MARKER_RADIUS_PT * (1 + 1.5 / symbol.corners**1.3)
    steps = range(symbol.corners)
    angles = [math.radians(symbol.turn_degrees + 360 * step / symbol.corners) for step in steps]
    return [(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles]
