"""The wizard's step for an alert's area: drawn, picked on the map, or found by name."""

from typing import Any

import msgspec

from talaia.console.alert_words import page_of
from talaia.console.node_alert_wizard import draft_of, save, step
from talaia.console.node_alerts import SECTION, area_layer
from talaia.console.visits import Done, Fragment, Mistake, Reply, Visit
from talaia.node.areas.capability import Areas
from talaia.wire.errors import NotFound

_MOST_MATCHES = 8
Part = dict[str, Any]


class _Properties(msgspec.Struct):
    radius_m: float | None = None


class _Drawing(msgspec.Struct):
    geometry: dict[str, Any]
    properties: _Properties = msgspec.field(default_factory=_Properties)


@SECTION.get("/console/alerts/{id}/where")
async def where(visit: Visit, id: str) -> Reply:
    alert, items = await draft_of(visit, id)
    return step(
        "alert_where.html",
        alert,
        parts=[(await _name_of(visit, part), part) for part in items.get("area", [])],
        layers=[area_layer(visit, alert)],
        levels=await visit.call(Areas.list_levels),
    )


@SECTION.post("/console/alerts/{id}/where")
async def save_drawing(visit: Visit, id: str) -> Reply:
    """Going on to the next step also keeps a drawing that has not been added yet."""
    if visit.text("shape"):
        await _add(visit, id, _drawn_part(visit))
    elif not visit.text("next"):
        raise Mistake(visit.gettext("Draw a shape on the map first."))
    return Done(to=f"{page_of(id)}/who") if visit.text("next") else _added(visit)


@SECTION.post("/console/alerts/{id}/where/matches")
async def matches(visit: Visit, id: str) -> Reply:
    query = {"text": visit.text("name"), "limit": _MOST_MATCHES}
    found = await visit.call(Areas.find_areas, query=query) if query["text"] else []
    return Fragment("alert_matches.html", found=found)


@SECTION.post("/console/alerts/{id}/where/add")
async def add_named(visit: Visit, id: str) -> Reply:
    with visit.field("name"):
        query = {"area": visit.text("ref") or visit.text("name")}
        place = await visit.call(Areas.resolve_area, query=query)
        await _add(visit, id, {"geocodes": [place.ref]})
    return _added(visit)


@SECTION.post("/console/alerts/{id}/where/remove")
async def remove(visit: Visit, id: str) -> Reply:
    _, items = await draft_of(visit, id)
    unwanted = visit.text("part").encode()
    kept = [part for part in items.get("area", []) if msgspec.json.encode(part) != unwanted]
    await save(visit, id, {"area": kept})
    return Done(visit.gettext("The area is removed."))


def _added(visit: Visit) -> Done:
    return Done(visit.gettext("The area is added."))


async def _add(visit: Visit, id: str, part: Part) -> None:
    _, items = await draft_of(visit, id)
    if part not in (parts := items.get("area", [])):
        await save(visit, id, {"area": [*parts, part]})


def _drawn_part(visit: Visit) -> Part:
    try:
        drawing = msgspec.json.decode(visit.text("shape"), type=_Drawing)
        if drawing.properties.radius_m is None:
            return {"polygon": drawing.geometry, "polyDesc": visit.text("place")}
        longitude, latitude = drawing.geometry["coordinates"]
        circle = f"{latitude:.5f},{longitude:.5f} {drawing.properties.radius_m / 1000:.3f}"
    except (ValueError, TypeError, KeyError):
        raise Mistake(visit.gettext("Draw a shape on the map first.")) from None
    return {"circle": circle, "circleDesc": visit.text("place")}


async def _name_of(visit: Visit, part: Part) -> str:
    if "geocodes" not in part:
        return str(part.get("circleDesc") or part.get("polyDesc"))
    (ref,) = part["geocodes"]
    try:
        return (await visit.call(Areas.resolve_area, query={"area": ref})).name
    except NotFound:
        # Its level has been removed since.
        return str(ref)
