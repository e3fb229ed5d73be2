"""Situation reports and voyages as PDF. `docs/formats.md` is the manual."""

from talaia.formats.edxl.terms import LANGUAGES
from talaia.formats.reports.rendering import ground_shown, read_report, report_pdf, voyage_pdf

__all__ = ["LANGUAGES", "ground_shown", "read_report", "report_pdf", "voyage_pdf"]
