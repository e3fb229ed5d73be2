"""Boarding cards: each person's link as a QR code, ten to an A4 page."""

import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.graphics.barcode import qrencoder
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from talaia.formats.reports.lettering import BOLD, GREY, INK, REGULAR, Lettering, Style
from talaia.node.evacuation.phrases import phrases
from talaia.wire.api.evacuation import PersonalLink

_ACROSS, _DOWN, _MARGIN, _PADDING, _CODE = 2, 5, 28, 14, 92
_NAME, _PLAIN, _SMALL = Style(BOLD, 11, INK), Style(REGULAR, 8.5, INK), Style(REGULAR, 7, GREY)


def qr_runs(text: str) -> tuple[int, list[tuple[int, int, int]]]:
    """The code's side, and its dark runs as row, column and length."""
    code: Any = qrencoder.QRCode(None, qrencoder.QRErrorCorrectLevel.M)
    code.addData(text)
    code.version = code.calculate_version()
    # Trying all eight masks would take ten times as long, and any one of them scans.
    code.makeImpl(False, 0)
    return len(code.modules), list(_runs(code.modules))


def cards_pdf(links: Sequence[PersonalLink]) -> bytes:
    content = io.BytesIO()
    canvas = Canvas(content, A4, pageCompression=1)
    canvas.setTitle("Boarding cards")
    width, height = (A4[0] - 2 * _MARGIN) / _ACROSS, (A4[1] - 2 * _MARGIN) / _DOWN
    for number, link in enumerate(links):
        row, column = divmod(number % (_ACROSS * _DOWN), _ACROSS)
        if number and not (row or column):
            canvas.showPage()
        canvas.saveState()
        canvas.translate(_MARGIN + column * width, A4[1] - _MARGIN - (row + 1) * height)
        _card(canvas, link, width, height)
        canvas.restoreState()
    canvas.save()
    return content.getvalue()


def _card(canvas: Canvas, link: PersonalLink, width: float, height: float) -> None:
    canvas.setStrokeColor(GREY)
    canvas.setLineWidth(0.3)
    canvas.rect(0, 0, width, height)
    lettering, top = Lettering(), height - _PADDING
    left = 2 * _PADDING + _CODE
    room = width - left - _PADDING
    name = lettering.lines(link.name[:100], _NAME, room)[:2]
    advice = lettering.lines(phrases(link.language)["card"], _PLAIN, room)
    for line in (*name, *lettering.lines(link.id[:100], _NAME, room)[:1], *advice):
        line.style.use(canvas)
        top -= line.style.leading
        canvas.drawString(left, top + 4, line.text)
    _SMALL.use(canvas)
    for number, line in enumerate(
        reversed(lettering.lines(link.url, _SMALL, width - 2 * _PADDING))
    ):
        canvas.drawString(_PADDING, _PADDING + number * _SMALL.leading, line.text)
    side, runs = qr_runs(link.url)
    canvas.translate(_PADDING, height - _PADDING)
    canvas.scale(_CODE / side, -_CODE / side)
    canvas.setFillGray(0)
    canvas.addLiteral(" ".join(f"{x} {y} {length} 1 re" for y, x, length in runs) + " f")


def _runs(modules: Sequence[Sequence[object]]) -> Iterator[tuple[int, int, int]]:
    for y, row in enumerate(modules):
        x = 0
        for is_dark, alike in itertools.groupby(map(bool, row)):
            length = len(list(alike))
            if is_dark:
                yield y, x, length
            x += length
