"""The way in: a report or a scenario, to a PDF."""

import threading
from collections.abc import Sequence

from talaia.formats.areas import Area
from talaia.formats.edxl import Scenario, SitRep, read_scenario, read_sitrep
from talaia.formats.edxl.facts import Wording
from talaia.formats.edxl.scenario import checked_scenario
from talaia.formats.errors import FormatError
from talaia.formats.extent import Box
from talaia.formats.reports.map_view import View
from talaia.formats.ship.voyage_log import VoyageLog
from talaia.formats.text import CHUNK_BYTES, opening_text
from talaia.naming import Vocabulary

# ReportLab shares one file position in each font among all documents.
_ONE_AT_A_TIME = threading.Lock()


def read_report(data: bytes) -> SitRep:
    """A SitRep, bare or in its envelope, or a scenario as JSON."""
    opening = opening_text(data[:CHUNK_BYTES])
    if not opening:
        raise FormatError("the file is empty")
    if opening.startswith("<"):
        return read_sitrep(data)
    if opening.startswith(("{", "//", "/*")):
        if (scenario := read_scenario(data)) == Scenario():
            raise FormatError("the scenario is empty")
        return SitRep(scenario=scenario)
    raise FormatError("this is neither an EDXL-SitRep nor a scenario in JSON")


def ground_shown(box: Box) -> Box:
    """All that the map shows of a report whose places fill this box: what needs a background."""
    from talaia.formats.reports.blocks import TEXT_WIDTH_PT
    from talaia.formats.reports.maps import MAP_HEIGHT_PT

    return View(box, TEXT_WIDTH_PT, MAP_HEIGHT_PT).ground()


def report_pdf(
    source: SitRep | Scenario,
    language: str = "en",
    *,
    background: Sequence[Area] = (),
    vocabulary: Vocabulary | None = None,
) -> bytes:
    """The report on A4 pages. `background` areas are drawn under the map where they are in view.

    It takes the processor for a while, so a server calls it in a worker thread.
    """
    # ReportLab and the font load on first use, so that the command starts quickly.
    from talaia.formats.reports.pages import build_pdf
    from talaia.formats.reports.story import Story

    report = source if isinstance(source, SitRep) else SitRep(scenario=checked_scenario(source))
    with _ONE_AT_A_TIME:
        return build_pdf(Story(report, Wording(language, vocabulary), background))


def voyage_pdf(log: VoyageLog, language: str = "en", background: Sequence[Area] = ()) -> bytes:
    """A ship's voyage on A4 pages. As with `report_pdf`, a server calls it in a worker thread."""
    from talaia.formats.reports.pages import build_pdf
    from talaia.formats.reports.voyage import VoyageStory

    with _ONE_AT_A_TIME:
        return build_pdf(VoyageStory(log, Wording(language), background))
