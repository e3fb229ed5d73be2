"""The pages around a story: header, page numbers, and the marks of an exercise."""

import io
from functools import partial
from typing import Any

from reportlab.lib.colors import Color, white
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Frame, PageTemplate

from talaia.formats.reports.blocks import MARGIN_PT, TEXT_WIDTH_PT, Blocks
from talaia.formats.reports.lettering import BLUE, BOLD, GREY, RED, REGULAR, Style

WIDTH_PT, HEIGHT_PT = A4
TOP_PT, BOTTOM_PT = 62, 52
FOOTER_PT = 32

_FOOTER = Style(REGULAR, 8, GREY)
_MARK_COLOUR = Color(0.8, 0.15, 0.1, alpha=0.11)


def build_pdf(story: Blocks) -> bytes:
    output = io.BytesIO()
    height = HEIGHT_PT - TOP_PT - BOTTOM_PT
    frame = Frame(MARGIN_PT, BOTTOM_PT, TEXT_WIDTH_PT, height, 0, 0, 0, 0)
    page = PageTemplate(
        frames=[frame], onPage=partial(_decorate, story), onPageEnd=partial(_draw_mark, story)
    )
    marked = f"{story.say(f'{story.status}_mark')} " if _is_marked(story) else ""
    document = BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=[page],
        title=marked + story.title,
        subject=story.say(story.KIND),
        author="",
        creator="Talaia",
        lang=story.language,
        initialFontName=REGULAR,
        # No clock and no random ID: the same report is the same file.
        invariant=True,
    )
    document.build(list(story.flowables()), canvasmaker=partial(_NumberedCanvas, story.say("page")))
    return output.getvalue()


def _is_marked(story: Blocks) -> bool:
    return story.status not in ("Actual", "Unknown")


def _decorate(story: Blocks, canvas: Canvas, _document: object) -> None:
    canvas.saveState()
    top = HEIGHT_PT - 48
    if _is_marked(story):
        canvas.setFillColor(RED)
        canvas.rect(MARGIN_PT, top, TEXT_WIDTH_PT, 26, stroke=0, fill=1)
        Style(BOLD, 13, white).use(canvas)
        canvas.drawCentredString(WIDTH_PT / 2, top + 8.5, story.say(f"{story.status}_band"))
    else:
        Style(BOLD, 11, BLUE).use(canvas)
        canvas.drawString(MARGIN_PT, top + 4, story.say(story.KIND))
    if story.is_restricted:
        Style(BOLD, 10, RED).use(canvas)
        canvas.drawCentredString(WIDTH_PT / 2, FOOTER_PT - 14, story.say("Classified"))
    _FOOTER.use(canvas)
    footer = " · ".join(dict.fromkeys((story.say(story.KIND), story.title)))
    canvas.drawString(MARGIN_PT, FOOTER_PT, story.lettering.one_line(footer, _FOOTER, 400))
    canvas.doForm(f"page{canvas.getPageNumber()}")
    canvas.restoreState()


def _draw_mark(story: Blocks, canvas: Canvas, _document: object) -> None:
    """Drawn last and translucent, so that the map does not hide it."""
    if not _is_marked(story):
        return
    word = story.say(f"{story.status}_mark")
    size = min(150, 600 / Style(BOLD, 1, _MARK_COLOUR).width(word))
    canvas.saveState()
    canvas.translate(WIDTH_PT / 2, HEIGHT_PT / 2)
    canvas.rotate(52)
    Style(BOLD, size, _MARK_COLOUR).use(canvas)
    canvas.drawCentredString(0, -size / 3, word)
    canvas.restoreState()


class _NumberedCanvas(Canvas):
    """Each page refers to a form with its number, which is drawn once the total is known."""

    def __init__(self, wording: str, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._wording = wording

    def save(self) -> None:
        total = self.getPageNumber() - 1
        for page in range(1, total + 1):
            self.beginForm(f"page{page}")
            _FOOTER.use(self)
            self.drawRightString(WIDTH_PT - MARGIN_PT, FOOTER_PT, self._wording.format(page, total))
            self.endForm()
        super().save()
