"""Named areas, read from GeoJSON, KML and shapefiles. `docs/formats.md` is the manual."""

from talaia.formats.areas.hierarchy import Overlap, mean_surface, nested, overlaps, parents
from talaia.formats.areas.model import Area, AreaFile, ChoiceNeeded
from talaia.formats.areas.outlines import outline
from talaia.formats.areas.reading import read_areas

__all__ = [
    "Area",
    "AreaFile",
    "ChoiceNeeded",
    "Overlap",
    "mean_surface",
    "nested",
    "outline",
    "overlaps",
    "parents",
    "read_areas",
]
