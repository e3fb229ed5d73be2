"""Readers for the files that emergency services exchange: bytes in, values out."""

from talaia.formats.errors import FormatError
from talaia.formats.footprints import footprint
from talaia.formats.media_types import media_type

__all__ = ["FormatError", "footprint", "media_type"]
