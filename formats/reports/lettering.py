"""People's text as lines in the packaged font.

Text is only ever drawn, never given to ReportLab's paragraph markup, so no part of it is a tag.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib import resources
from io import BytesIO
from typing import Any, NamedTuple

from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from talaia.formats.errors import FormatError

REGULAR, BOLD = "FiraSans-Regular", "FiraSans-SemiBold"
# About 500 full pages.
MAX_CHARS = 2_000_000
MAX_LINES = 50_000

INK = HexColor("#1b1f24")
GREY = HexColor("#555d66")
BLUE = HexColor("#16405f")
RED = HexColor("#b3261e")


class Style(NamedTuple):
    font: str
    size: float
    colour: Color

    @property
    def leading(self) -> float:
        return self.size * 1.35

    def width(self, text: str) -> float:
        return pdfmetrics.stringWidth(text, self.font, self.size)

    def use(self, canvas: Any) -> None:
        canvas.setFont(self.font, self.size)
        canvas.setFillColor(self.colour)


class Line(NamedTuple):
    text: str
    style: Style


class Lettering:
    """Sets the text of one document, and notes whether the font lacked any of it."""

    def __init__(self) -> None:
        self.substituted = False
        self._covered = _load_fonts()
        self._chars = self._lines = 0

    def lines(self, text: str, style: Style, width: float) -> list[Line]:
        self._count(chars=len(text))
        lines = []
        for paragraph in text.strip().splitlines():
            shown = self._shown(paragraph)
            self._count(chars=len(shown) - len(paragraph))
            for line in _wrapped(shown, style, width):
                self._count(lines=1)
                lines.append(Line(line, style))
        return lines

    def one_line(self, text: str, style: Style, width: float) -> str:
        """As much as fits, for text that the report also gives in full."""
        line = self._shown(" ".join(text[:300].split()))
        if style.width(line) <= width:
            return line
        return next(_pieces(line, style, width - style.width("…"))).rstrip() + "…"

    def _shown(self, text: str) -> str:
        text = unicodedata.normalize("NFC", text.replace("\t", " "))
        if missing := set(text) - self._covered:
            self.substituted = True
            return text.translate({ord(char): f"[U+{ord(char):04X}]" for char in missing})
        return text

    def _count(self, *, chars: int = 0, lines: int = 0) -> None:
        self._chars += chars
        self._lines += lines
        if self._chars > MAX_CHARS or self._lines > MAX_LINES:
            limits = f"{MAX_CHARS} characters or {MAX_LINES} lines"
            raise FormatError(f"the report is too long to print: it has more than {limits}")


@cache
def _load_fonts() -> frozenset[str]:
    """The characters that both weights draw. Invisible controls do not count as drawn."""
    covered = []
    for name in (REGULAR, BOLD):
        data = resources.files("fontpkg_fira_sans").joinpath("files", f"{name}.ttf").read_bytes()
        font: Any = TTFont(name, BytesIO(data))
        pdfmetrics.registerFont(font)
        covered.append({chr(code) for code, glyph in font.face.charToGlyph.items() if glyph})
    return frozenset(
        char for char in covered[0] & covered[1] if unicodedata.category(char)[0] != "C"
    )


def _wrapped(paragraph: str, style: Style, width: float) -> Iterator[str]:
    line, used = "", 0.0
    for word in re.findall("[^ ]+ *", paragraph):
        visible = word.rstrip(" ")
        needed = style.width(visible)
        if line and used + needed > width:
            yield line.rstrip(" ")
            line, used = "", 0.0
        if needed > width:
            *whole, last = _pieces(visible, style, width)
            yield from whole
            word = last + word[len(visible) :]
        line += word
        used += style.width(word)
    yield line.rstrip(" ")


def _pieces(word: str, style: Style, width: float) -> Iterator[str]:
    """A word too long for a line, cut between characters, but not within `[U+4E2D]`."""
    widths: dict[str, float] = {}
    piece, used = "", 0.0
    for unit in re.findall(r"\[U\+[0-9A-F]{4,6}\]|.", word):
        if unit not in widths:
            widths[unit] = style.width(unit)
        if piece and used + widths[unit] > width:
            yield piece
            piece, used = "", 0.0
        piece += unit
        used += widths[unit]
    yield piece
