"""The map: numbered features over optional boundaries, with scale bar, north arrow and legend."""

import math
from collections.abc import Sequence

import shapely
from reportlab.lib.colors import HexColor, white
from reportlab.platypus import Flowable

from talaia.formats.areas import Area
from talaia.formats.areas.geometry import Parts, geometry_parts
from talaia.formats.cap.shapes import flat_ring
from talaia.formats.edxl.features import MapFeature
from talaia.formats.errors import FormatError
from talaia.formats.extent import Box, Position
from talaia.formats.reports.headings import heading
from talaia.formats.reports.lettering import BOLD, GREY, INK, REGULAR, Lettering, Style
from talaia.formats.reports.map_symbols import OTHER, Symbol, draw_parts, symbols_for, trace
from talaia.formats.reports.map_view import View

MAP_HEIGHT_PT = 270
MAX_POSITIONS = 500_000
MAX_NUMBERS = 120
MAX_AREA_NAMES = 40
LEGEND_COLUMNS = 4
LEGEND_ROW_PT = 15

_LAND, _BORDER = HexColor("#f3f1ea"), HexColor("#aaa79c")
_NUMBER = Style(BOLD, 7.5, INK)
_AREA_NAME = Style(REGULAR, 7, GREY)
_LEGEND = Style(REGULAR, 8.5, INK)
# Where a number is tried, around what it names.
_OFFSETS = ((1, 1), (-1, 1), (1, -1), (-1, -1))


class Map(Flowable):
    """A feature's number is its place in `features`, from 1."""

    def __init__(
        self,
        features: Sequence[MapFeature],
        box: Box,
        background: Sequence[Area],
        width: float,
        lettering: Lettering,
        language: str,
    ) -> None:
        super().__init__()
        self.width = width
        self._view = view = View(box, width, MAP_HEIGHT_PT)
        self._lettering, self._language = lettering, language
        drawn = [(n, one, one.parts) for n, one in enumerate(features, 1) if one.parts]
        if sum(len(path) for *_, parts in drawn for path in parts.paths()) > MAX_POSITIONS:
            raise FormatError(f"the map has more than {MAX_POSITIONS} positions; simplify it")
        symbols = symbols_for([feature for _, feature, _ in drawn])
        self._shapes = [
            (self._on_page(parts), symbols.get(feature.kind, OTHER)) for _, feature, parts in drawn
        ]
        self._areas = [
            (area.name, self._on_page(geometry_parts(area.geometry)))
            for area in background
            if view.shows(area.bbox)
        ]
        self._bar = view.scale_bar()
        # The corners that the scale bar and the north arrow take.
        self._taken: list[Box] = [
            (0, 0, self._bar[0] + 55, 26),
            (width - 32, MAP_HEIGHT_PT - 46, width, MAP_HEIGHT_PT),
        ]
        self._numbers = self._place_numbers([number for number, *_ in drawn])
        self.crowded = len(self._numbers) < len(drawn)
        self._area_names = self._place_area_names()
        self._legend: dict[Symbol, tuple[str, Parts]] = {}
        for (_, feature, _), (parts, symbol) in zip(drawn, self._shapes, strict=True):
            label = heading("other_kind", language) if symbol is OTHER else feature.kind_label
            self._legend.setdefault(symbol, (label, parts))
        entries = len(self._legend) + bool(self._areas)
        self._legend_height = math.ceil(entries / LEGEND_COLUMNS) * LEGEND_ROW_PT + 6
        self.height = MAP_HEIGHT_PT + self._legend_height + 6

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        return self.width, self.height

    def draw(self) -> None:
        canvas = self.canv
        self._draw_legend()
        canvas.translate(0, self._legend_height)
        canvas.saveState()
        frame = canvas.beginPath()
        frame.rect(0, 0, self.width, MAP_HEIGHT_PT)
        canvas.clipPath(frame, stroke=0)
        for _, parts in self._areas:
            self._draw_area(parts)
        # Points go last, so that no surface hides them.
        for parts, symbol in sorted(self._shapes, key=lambda shape: bool(shape[0].points)):
            draw_parts(canvas, parts, symbol)
        _AREA_NAME.use(canvas)
        for text, (x, y) in self._area_names:
            canvas.drawCentredString(x, y - 2.5, text)
        for text, centre in self._numbers:
            self._draw_number(text, centre)
        canvas.restoreState()
        self._draw_scale_bar()
        self._draw_north_arrow()
        canvas.setStrokeColor(GREY)
        canvas.rect(0, 0, self.width, MAP_HEIGHT_PT)

    def _on_page(self, parts: Parts) -> Parts:
        place = self._view.place
        page = Parts(
            [place([point])[0] for point in parts.points],
            # There and back, a line is a ring that encloses no pole.
            [place(flat_ring(line + line[::-1])[: len(line)]) for line in parts.lines],
            [[place(flat_ring([*one, one[0]])) for one in rings] for rings in parts.polygons],
        )
        west, south, east, north = _bounds([point for path in page.paths() for point in path])
        # A shape too small to see at this scale becomes a marker.
        return Parts([(west, south)]) if max(east - west, north - south) < 3 else page

    def _place_numbers(self, numbers: list[int]) -> list[tuple[str, Position]]:
        placed: list[tuple[str, Position]] = []
        anchors = [_anchor(parts) for parts, _ in self._shapes[: MAX_NUMBERS * 3]]
        self._taken += [(x - 4, y - 4, x + 4, y + 4) for x, y in anchors]
        for number, (x, y) in zip(numbers, anchors, strict=False):
            half = _NUMBER.width(str(number)) / 2 + 2.5
            for across, up in _OFFSETS:
                centre = x + across * (half + 4.5), y + up * 7
                if len(placed) < MAX_NUMBERS and self._claim(centre, half, 5):
                    placed.append((str(number), centre))
                    break
        return placed

    def _place_area_names(self) -> list[tuple[str, Position]]:
        frame = shapely.box(0, 0, self.width, MAP_HEIGHT_PT)
        visible = []
        for name, parts in self._areas:
            shells = [shapely.Polygon(rings[0]) for rings in parts.polygons]
            cut = [shell.buffer(0).intersection(frame) for shell in shells]
            largest = max(cut, key=lambda shape: shape.area, default=None)
            if name and largest and largest.area > 600:
                visible.append((largest, name))
        placed = []
        for shape, name in sorted(visible, key=lambda pair: -pair[0].area)[:MAX_AREA_NAMES]:
            text = self._lettering.one_line(name, _AREA_NAME, 110)
            inside = shape.centroid if shape.contains(shape.centroid) else shape.point_on_surface()
            if self._claim((inside.x, inside.y), _AREA_NAME.width(text) / 2 + 2, 5):
                placed.append((text, (inside.x, inside.y)))
        return placed

    def _claim(self, centre: Position, half_width: float, half_height: float) -> bool:
        """Reserve room for a label, if it is free and within the frame."""
        x, y = centre
        left, bottom, right, top = x - half_width, y - half_height, x + half_width, y + half_height
        if left < 0 or bottom < 0 or right > self.width or top > MAP_HEIGHT_PT:
            return False
        if any(left < e and right > w and bottom < n and top > s for w, s, e, n in self._taken):
            return False
        self._taken.append((left, bottom, right, top))
        return True

    def _draw_area(self, parts: Parts) -> None:
        self.canv.setFillColor(_LAND)
        self.canv.setStrokeColor(_BORDER)
        self.canv.setLineWidth(0.5)
        self.canv.setLineJoin(1)
        for rings in parts.polygons:
            trace(self.canv, rings, filled=True)

    def _draw_number(self, text: str, centre: Position) -> None:
        canvas, (x, y), half = self.canv, centre, _NUMBER.width(text) / 2 + 2.5
        canvas.setFillColor(white)
        canvas.setStrokeColor(GREY)
        canvas.setLineWidth(0.4)
        canvas.roundRect(x - half, y - 5, 2 * half, 10, 2.5, fill=1)
        _NUMBER.use(canvas)
        canvas.drawCentredString(x, y - 2.6, text)

    def _draw_scale_bar(self) -> None:
        canvas, (length, label) = self.canv, self._bar
        canvas.setFillColor(white)
        canvas.rect(4, 4, length + _LEGEND.width(label) + 18, 17, stroke=0, fill=1)
        canvas.setStrokeColor(INK)
        canvas.setLineWidth(0.6)
        _LEGEND.use(canvas)
        canvas.rect(10, 10, length, 4)
        canvas.rect(10, 10, length / 2, 4, fill=1)
        canvas.drawString(15 + length, 9.5, label)

    def _draw_north_arrow(self) -> None:
        canvas, x, y = self.canv, self.width - 17, MAP_HEIGHT_PT - 40
        Style(BOLD, 9, INK).use(canvas)
        trace(canvas, [[(x, y + 20), (x - 6, y), (x, y + 5), (x + 6, y)]], filled=True)
        canvas.drawCentredString(x, y + 24, heading("north", self._language))

    def _draw_legend(self) -> None:
        step = self.width / LEGEND_COLUMNS
        entries: list[tuple[str, Parts, Symbol | None]] = [
            (label, parts, symbol) for symbol, (label, parts) in self._legend.items()
        ]
        if self._areas:
            entries.append((heading("boundaries", self._language), Parts(), None))
        for index, (label, parts, symbol) in enumerate(entries):
            row, column = divmod(index, LEGEND_COLUMNS)
            x, y = column * step + 2, self._legend_height - (row + 0.8) * LEGEND_ROW_PT
            patch = Parts(polygons=[[[(x, y - 4), (x + 16, y - 4), (x + 16, y + 4), (x, y + 4)]]])
            stroke = Parts(lines=[[(x, y), (x + 16, y)]])
            if symbol is None:
                self._draw_area(patch)
            else:
                sample = patch if parts.polygons else stroke if parts.lines else Parts([(x + 8, y)])
                draw_parts(self.canv, sample, symbol)
            _LEGEND.use(self.canv)
            self.canv.drawString(x + 21, y - 3, self._lettering.one_line(label, _LEGEND, step - 25))


def _bounds(points: Sequence[Position]) -> Box:
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _anchor(parts: Parts) -> Position:
    """A point on the feature itself. A surface is numbered at its top, as others lie within it."""
    if parts.polygons:
        return max((point for rings in parts.polygons for point in rings[0]), key=lambda p: p[1])
    if parts.lines:
        line = max(parts.lines, key=len)
        (x0, y0), (x1, y1) = line[(len(line) - 1) // 2], line[len(line) // 2]
        return (x0 + x1) / 2, (y0 + y1) / 2
    return parts.points[0]
