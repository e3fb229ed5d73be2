"""The area that a report concerns, as its envelope gives it."""

import asyncio
from dataclasses import dataclass, field

from talaia.formats import edxl
from talaia.formats.cap import shapes
from talaia.formats.cap.area_item import parse_areas
from talaia.formats.edxl.distribution import OUTLINED_AREAS
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.sitreps.documents import refusing
from talaia.wire.api import areas as area_api
from talaia.wire.api.sitreps import Target


@dataclass
class Targets:
    """`names` has one name for each shape among the `places`."""

    places: list[edxl.Place] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_shape(self, shape: edxl.Place, name: str) -> None:
        self.places.append(shape)
        self.names.append(name)


async def targets_of(target: Target | None, gazetteer: Gazetteer) -> Targets:
    targets = Targets()
    if target is None:
        return targets
    references = list(dict.fromkeys(filter(None, map(str.strip, target.areas))))
    if references and await gazetteer.is_empty():
        # Another system's codes may still mean something to the reader.
        targets.places.append(edxl.Geocode("geocode", tuple(references)))
        targets.warnings.append("No areas are imported, so the codes go unchecked and undrawn.")
    elif references:
        places = [await gazetteer.resolve(reference) for reference in references]
        await asyncio.to_thread(_add_outlines, targets, places, gazetteer)
    if target.circle or target.polygon:
        await asyncio.to_thread(_add_drawn, targets, target)
    return targets


def _add_outlines(targets: Targets, places: list[area_api.Place], gazetteer: Gazetteer) -> None:
    """The reader may not have imported the same areas, so each code comes with its outline."""
    for place in places:
        for ring in gazetteer.outline(place):
            targets.add_shape(edxl.Polygon(tuple(ring)), place.name)
    targets.places.append(edxl.Geocode(OUTLINED_AREAS, tuple(place.code for place in places)))


def _add_drawn(targets: Targets, target: Target) -> None:
    circle = {"circle": target.circle, "circleDesc": target.circle_name}
    polygon = {"polygon": target.polygon, "polyDesc": target.polygon_name}
    with refusing("The area"):
        for area in parse_areas(circle | polygon):
            for text in area.circle:
                targets.add_shape(edxl.Circle(*shapes.parse_circle(text)), area.area_desc)
            for text in area.polygon:
                targets.add_shape(edxl.Polygon(tuple(shapes.parse_polygon(text))), area.area_desc)
