"""A report or a workgroup's scenario as a PDF, with the imported areas behind its map."""

import asyncio
from datetime import datetime

from talaia.formats import edxl
from talaia.formats.areas import Area
from talaia.formats.edxl.facts import Wording, facts_of
from talaia.formats.edxl.features import box_around, features_of
from talaia.formats.extent import Extent
from talaia.formats.reports import ground_shown, read_report, report_pdf
from talaia.naming import fold
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.core import Core
from talaia.node.sitreps.documents import refusing
from talaia.node.sitreps.scenarios import scenario_of
from talaia.node.workgroups.operations import Operations as Workgroups
from talaia.wire.api import areas as area_api
from talaia.wire.api.workgroups import Viewing
from talaia.wire.errors import TooMany

MAX_WAITING = 8
MAX_NAMED_AREAS = 50
# The map is a third of a page, where more would not show.
BACKGROUND_POSITIONS = 8000


class Printing:
    def __init__(
        self, core: Core, language: str, gazetteer: Gazetteer, workgroups: Workgroups
    ) -> None:
        self._core = core
        self._language = language
        self._gazetteer = gazetteer
        self._workgroups = workgroups
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def of_workgroup(self, workgroup: str, language: str | None = None) -> bytes:
        """The scenario as it stands. Nothing is stored."""
        group = await self._workgroups.show(workgroup, Viewing(language=language))
        report = edxl.SitRep(
            scenario=scenario_of(group, translated=True),
            prepared_by=self._core.identity.unit,
            prepared_at=datetime.now().astimezone(),
            incident_ids=(group.id,),
        )
        return await self._in_turn(report, language)

    async def of_document(self, content: bytes, language: str | None = None) -> bytes:
        """A SitRep, an envelope or a scenario in JSON."""
        return await self._in_turn(content, language)

    async def _in_turn(self, source: edxl.SitRep | bytes, language: str | None) -> bytes:
        if self._waiting >= MAX_WAITING:
            raise TooMany(f"{MAX_WAITING} reports are waiting to be printed. Try again shortly.")
        self._waiting += 1
        try:
            async with self._turn:
                with refusing("The report"):
                    return await self._print(source, language or self._language)
        finally:
            self._waiting -= 1

    async def _print(self, source: edxl.SitRep | bytes, language: str) -> bytes:
        vocabulary = self._core.lexicon.vocabulary
        report = (
            await asyncio.to_thread(read_report, source) if isinstance(source, bytes) else source
        )
        background = await self._background(report, Wording(language, vocabulary))
        return await asyncio.to_thread(
            report_pdf, report, language, background=background, vocabulary=vocabulary
        )

    async def _background(self, report: edxl.SitRep, wording: Wording) -> list[Area]:
        box, references = await asyncio.to_thread(_places_in, report, wording)
        named: list[Area] = []
        for reference in references[:MAX_NAMED_AREAS]:
            if place := _containing(await self._gazetteer.named(reference)):
                named.append(Area(place.code, place.name, place.geometry, place.bbox))
        extent = Extent()
        for one in filter(None, (box, *(area.bbox for area in named))):
            extent.add_box(*one)
        if (box := extent.box()) is None:
            return []
        drawn = await self._gazetteer.map(ground_shown(box), BACKGROUND_POSITIONS)
        # The page draws an area that the report names only if no other has its code or name.
        taken = {fold(area.name) for area in named}
        # Among the names of its towns, a region's would read as one more town.
        divided = {up.ref for feature in drawn.features for up in feature.properties.within}
        for feature in drawn.features:
            area = feature.properties
            name = "" if area.ref in divided or fold(area.name) in taken else area.name
            named.append(Area("", name, feature.geometry, area.bbox))
        return named


def _places_in(report: edxl.SitRep, wording: Wording) -> tuple[area_api.Box | None, list[str]]:
    """The box around a report's shapes, and the areas that it only names."""
    features = features_of(report, wording)
    box, references = box_around(features), [code for one in features for code in one.codes]
    if box is None:
        references += [fact.text for fact in facts_of(report, wording) if fact.term == "Area"][:1]
    return box, list(dict.fromkeys(references))


def _containing(places: list[area_api.Place]) -> area_api.Place | None:
    """The province of Girona also shows the town. Two towns of one name show neither."""
    if not places:
        return None
    highest, *others = places
    inside = all(highest.ref in (up.ref for up in other.within) for other in others)
    return highest if inside else None
