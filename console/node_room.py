"""A workgroup's room: the scenario with its map, links and conflicts, and the chat."""

import contextlib
import secrets
from typing import Any

import msgspec

from talaia.console import scenario_view
from talaia.console.node_searches import title_of
from talaia.console.node_workgroups import SECTION, is_active, room_view, workgroup
from talaia.console.visits import Done, Mistake, Reply, Visit
from talaia.naming import fold
from talaia.node.products.routes import OwnerRoutes, ReaderRoutes
from talaia.node.workgroups.routes import WorkgroupRoutes
from talaia.wire.api.products import Product
from talaia.wire.api.workgroups import Edit
from talaia.wire.errors import NotFound
from talaia.wire.scenario_fields import field_key

_MOST_LINES = 50
_MOST_LINKABLE = 100


@SECTION.get("/console/workgroups/{id}")
async def room(visit: Visit, id: str) -> Reply:
    at = visit.text("at")
    group = await workgroup(visit, id, at)
    history = await visit.call(WorkgroupRoutes.workgroup_history, id=id) if at else []
    lines = [] if at else await visit.call(WorkgroupRoutes.workgroup_chat, id=id)
    features = scenario_view.features_of(visit, group)
    editable = is_active(group) and not at and visit.may("edit_scenario")
    products = await _products(visit)
    ours = {product.id for product in products if product.unit == visit.backend.unit}
    linkable = [each for each in products if each.id not in group.links][:_MOST_LINKABLE]
    return room_view(
        visit,
        "room.html",
        group,
        past=next((entry for entry in history if entry.change.startswith(at)), None),
        editable=editable,
        fields=scenario_view.fields_of(visit, group),
        features=features,
        layers=scenario_view.layers_of(visit, [(feature, "") for feature in features]),
        kinds=_kinds(visit),
        conflicts=scenario_view.conflicts_of(visit, group),
        links=[
            (product, title, "/console/ours/" if product in ours else "/console/products/")
            for product, title in group.links.items()
        ],
        linkable=[(product.id, title_of(product)) for product in linkable],
        lines=lines if visit.text("chat") == "all" else lines[-_MOST_LINES:],
        line_count=len(lines),
    )


@SECTION.post("/console/workgroups/{id}/field")
async def set_field(visit: Visit, id: str) -> Reply:
    key, value = visit.text("key"), visit.text("value")
    if not value:
        raise Mistake(visit.gettext("Give a value."), "value")
    before = (await workgroup(visit, id)).scenario.get(key, "")
    typed: object = value
    if not isinstance(before, str):
        # A program wrote a number or a structure here, and may read it back.
        with contextlib.suppress(msgspec.DecodeError, RecursionError):
            typed = msgspec.json.decode(value)
    with visit.field("value"):
        return await _edit(visit, id, Edit(values={key: typed}))


@SECTION.post("/console/workgroups/{id}/field/add")
async def add_field(visit: Visit, id: str) -> Reply:
    vocabulary = visit.backend.lexicon.vocabulary
    taken = {field_key(key, vocabulary) for key in (await workgroup(visit, id)).scenario}
    if field_key(visit.text("key"), vocabulary) in taken:
        raise Mistake(visit.gettext("That name is in use. Edit it, or choose another."), "key")
    return await set_field(visit, id)


@SECTION.post("/console/workgroups/{id}/field/remove")
async def remove_field(visit: Visit, id: str) -> Reply:
    return await _edit(visit, id, Edit(values={visit.text("key"): None}))


@SECTION.get("/console/workgroups/{id}/feature")
async def feature_page(visit: Visit, id: str) -> Reply:
    group = await workgroup(visit, id)
    features = scenario_view.features_of(visit, group)
    feature = next((each for each in features if each.id == visit.text("feature")), None)
    if feature is None:
        raise NotFound("The scenario has no such feature.")
    return room_view(
        visit,
        "room_feature.html",
        group,
        feature=feature,
        layers=scenario_view.layers_of(visit, [(each, "") for each in features]),
        kinds=list(({feature.kind: feature.kind_label} | dict(_kinds(visit))).items()),
    )


@SECTION.post("/console/workgroups/{id}/feature")
async def save_feature(visit: Visit, id: str) -> Reply:
    """With `was`, it changes that feature, and keeps its shape unless a new one is drawn."""
    group, name, was = await workgroup(visit, id), visit.text("name"), visit.text("was")
    others = (each for each in scenario_view.features_of(visit, group) if each.id != was)
    if any(fold(each.name) == fold(name) for each in others):
        raise Mistake(visit.gettext("That name is in use. Edit it, or choose another."), "name")
    feature_id = was or name
    if not was and fold(name) in map(fold, group.features):
        # A feature that has been renamed still has this as its ID.
        feature_id = f"{name} {secrets.token_hex(2)}"
    old = group.features.get(was, {})
    shape = _drawn(visit) or old
    if not shape:
        raise Mistake(visit.gettext("Draw it on the map first."))
    properties = scenario_view.properties_of(old) | {
        "kind": visit.text("kind"),
        "name": name,
        "note": visit.text("note"),
        "radius_m": scenario_view.properties_of(shape).get("radius_m"),
    }
    kept = {key: value for key, value in properties.items() if value not in (None, "")}
    feature = {"type": "Feature", "geometry": shape.get("geometry"), "properties": kept}
    edit = Edit(features={feature_id: feature})
    return await _edit(visit, id, edit, to=scenario_view.room_of(group) if was else None)


@SECTION.post("/console/workgroups/{id}/feature/remove")
async def remove_feature(visit: Visit, id: str) -> Reply:
    return await _edit(visit, id, Edit(features={visit.text("feature"): None}))


@SECTION.post("/console/workgroups/{id}/link")
async def link(visit: Visit, id: str) -> Reply:
    product = next((p for p in await _products(visit) if p.id == visit.text("product")), None)
    if product is None:
        raise Mistake(visit.gettext("Choose a product."), "product")
    edit = Edit(links={product.id: visit.text("title") or title_of(product)})
    group = await visit.call(WorkgroupRoutes.edit_scenario, id=id, body=edit)
    if group.warnings:
        warning = visit.gettext("Linked, but some members may not read it. Add them as readers.")
        return Done(warning, to=f"/console/ours/{product.id}/readers")
    return Done(visit.gettext("The scenario is updated."))


@SECTION.post("/console/workgroups/{id}/link/remove")
async def unlink(visit: Visit, id: str) -> Reply:
    return await _edit(visit, id, Edit(links={visit.text("product"): None}))


@SECTION.post("/console/workgroups/{id}/settle")
async def settle(visit: Visit, id: str) -> Reply:
    body = {"key": visit.text("key"), "choice": visit.text("choice")}
    await visit.call(WorkgroupRoutes.settle_conflict, id=id, body=body)
    return Done(visit.gettext("The conflict is settled."))


@SECTION.post("/console/workgroups/{id}/chat")
async def say(visit: Visit, id: str) -> Reply:
    await visit.call(WorkgroupRoutes.say_in_workgroup, id=id, body={"text": visit.text("text")})
    return Done()


async def _edit(visit: Visit, id: str, edit: Edit, to: str | None = None) -> Done:
    await visit.call(WorkgroupRoutes.edit_scenario, id=id, body=edit)
    return Done(visit.gettext("The scenario is updated."), to)


async def _products(visit: Visit) -> list[Product]:
    own = await visit.call(OwnerRoutes.list_products)
    received = await visit.call(ReaderRoutes.list_received)
    held: list[Product] = [each for each in own if each.state != "withdrawn"]
    held += [each for each in received if each.state != "withdrawn"]
    return sorted(held, key=lambda product: product.published_at, reverse=True)


def _kinds(visit: Visit) -> list[tuple[str, str]]:
    return [(name, visit.gettext(kind.label)) for name, kind in scenario_view.KINDS.items()]


def _drawn(visit: Visit) -> dict[str, Any]:
    try:
        return msgspec.json.decode(visit.text("shape") or "{}", type=dict[str, Any])
    except (msgspec.DecodeError, RecursionError):
        raise Mistake(visit.gettext("Draw it on the map first.")) from None
