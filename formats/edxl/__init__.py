"""EDXL: the Distribution Element and situation reports. `docs/formats.md` is the manual."""

from talaia.formats.edxl.distribution import (
    CHOICES,
    Content,
    Distribution,
    TargetAreas,
    ValueList,
)
from talaia.formats.edxl.distribution_reading import read_distribution
from talaia.formats.edxl.distribution_writing import write_distribution, xml_content
from talaia.formats.edxl.essentials import Essentials, essentials
from talaia.formats.edxl.places import (
    Address,
    Circle,
    Geocode,
    Line,
    Place,
    Point,
    Polygon,
    place_geometry,
)
from talaia.formats.edxl.scenario import Rival, Scenario, read_scenario
from talaia.formats.edxl.sitrep import CasualtyCount, Detail, Location, SitRep
from talaia.formats.edxl.sitrep_reading import is_sitrep, read_sitrep, sitrep_documents
from talaia.formats.edxl.sitrep_writing import sitrep_content, sitrep_from_scenario, write_sitrep

__all__ = [
    "CHOICES",
    "Address",
    "CasualtyCount",
    "Circle",
    "Content",
    "Detail",
    "Distribution",
    "Essentials",
    "Geocode",
    "Line",
    "Location",
    "Place",
    "Point",
    "Polygon",
    "Rival",
    "Scenario",
    "SitRep",
    "TargetAreas",
    "ValueList",
    "essentials",
    "is_sitrep",
    "place_geometry",
    "read_distribution",
    "read_scenario",
    "read_sitrep",
    "sitrep_content",
    "sitrep_documents",
    "sitrep_from_scenario",
    "write_distribution",
    "write_sitrep",
    "xml_content",
]
