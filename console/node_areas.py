"""The imported areas: their page, and their outlines under every map."""

from talaia.console.languages import N_
from talaia.console.sections import Layer, Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.areas.capability import Areas
from talaia.wire.routes import json_response

SECTION = Section(
    N_("Areas"), "/console/areas", order=90, needs="import_areas", outlines="/console/outlines"
)

_MOST_MATCHES = 30
# Every move of a map asks again, perhaps over a thin link.
_OUTLINE_POSITIONS = 12_000


@SECTION.get("/console/areas")
async def areas(visit: Visit) -> Reply:
    query = {"text": visit.text("q"), "limit": _MOST_MATCHES}
    found = await visit.call(Areas.find_areas, query=query) if query["text"] else []
    layers = []
    if found:
        place = await visit.call(
            Areas.resolve_area, query={"area": visit.text("ref") or found[0].ref}
        )
        feature = {"type": "Feature", "geometry": place.geometry, "properties": {}}
        layers.append(Layer(place.name, [feature]))
    levels = await visit.call(Areas.list_levels)
    return View("areas.html", levels=levels, found=found, layers=layers)


@SECTION.get("/console/outlines")
async def outlines(visit: Visit) -> Reply:
    query = {"bbox": visit.text("bbox") or None, "max_positions": _OUTLINE_POSITIONS}
    response = json_response(await visit.call(Areas.area_map, query=query))
    response.enable_compression()
    return response


@SECTION.post("/console/areas", takes_file=True)
async def import_level(visit: Visit) -> Reply:
    given = ("level", "country", "code_field", "name_field", "layer", "crs", "encoding")
    query = {name: visit.text(name) for name in given if visit.text(name)}
    imported = await visit.call(Areas.import_areas, query=query)
    if imported.warnings:
        return View("areas_imported.html", imported=imported)
    notice = visit.gettext("Areas imported: %(count)s.", count=len(imported.areas))
    return Done(notice, to=SECTION.path)


@SECTION.post("/console/areas/remove")
async def remove_level(visit: Visit) -> Reply:
    query = {"level": visit.text("level"), "country": visit.text("country")}
    await visit.call(Areas.remove_level, query=query)
    return Done(visit.gettext("Removed %(name)s.", name=visit.text("level")), to=SECTION.path)
