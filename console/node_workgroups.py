"""Workgroups: the list, convening, invitations and members."""

from dataclasses import replace

from talaia.console.languages import N_
from talaia.console.scenario_view import (
    features_of,
    in_words,
    is_exercise,
    layers_of,
    name_of,
    room_of,
)
from talaia.console.sections import Layer, Section
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.naming import encode
from talaia.node.routes import NodeRoutes
from talaia.node.workgroups.routes import WorkgroupRoutes
from talaia.wire.api.workgroups import Summary, Workgroup

SECTION = Section(N_("Workgroups"), "/console/workgroups", order=40)

MOST_BANNERS = 3


def is_active(group: Summary) -> bool:
    return group.standing == "member" and not group.closed


def wants_banner(visit: Visit, section: Section, operation: str) -> bool:
    """The overview tells everyone. Other pages interrupt only those who can answer."""
    path = visit.request.path
    return path == "/console/overview" or (visit.may(operation) and path != section.path)


def exercise_mark(visit: Visit, group: Workgroup) -> str:
    """To put before what leaves the room, where nothing else says that it is not real."""
    return visit.gettext("EXERCISE:") + " " if is_exercise(visit, group) else ""


async def other_units(visit: Visit) -> list[str]:
    units = await visit.call(NodeRoutes.list_units)
    return sorted(u.unit for u in units if u.unit != visit.backend.unit and not u.suspended)


async def workgroup(visit: Visit, id: str, at: str = "") -> Workgroup:
    query = {"language": visit.language, "at": at or None}
    return await visit.call(WorkgroupRoutes.show_workgroup, id=id, query=query)


def room_view(visit: Visit, template: str, group: Workgroup, **context: object) -> View:
    """A page that extends `room_frame.html`."""
    return View(
        template,
        group=group,
        room=room_of(group),
        room_name=name_of(visit, group),
        active=is_active(group),
        is_exercise=is_exercise(visit, group),
        **context,
    )


@SECTION.get("/console/workgroups")
async def workgroups(visit: Visit) -> Reply:
    def options(field: str) -> list[tuple[str, str]]:
        term = visit.backend.lexicon.vocabulary.find(field)
        return [("", ""), *((c, in_words(visit, c)) for c in (term.choices if term else ()))]

    groups = await visit.call(WorkgroupRoutes.list_workgroups)
    named = sorted(((name_of(visit, group), group) for group in groups), key=lambda pair: pair[0])
    return View(
        "workgroups.html",
        invited=[(name, g) for name, g in named if _is_invitation(g)],
        current=[(name, g) for name, g in named if is_active(g)],
        former=[(name, g) for name, g in named if not (is_active(g) or _is_invitation(g))],
        units=await other_units(visit),
        hazards=options("Hazard type"),
        statuses=options("Status"),
    )


@SECTION.post("/console/workgroups")
async def convene(visit: Visit) -> Reply:
    given = {"Hazard type": visit.text("hazard"), "Status": visit.text("status")}
    # People type words here, and know nothing of the signs that have a meaning in names.
    name = "/".join(encode(part.strip()) for part in visit.text("name").split("/"))
    body = {"name": name, "values": {k: v for k, v in given.items() if v}}
    with visit.field("name"):
        group = await visit.call(WorkgroupRoutes.create_workgroup, body=body)
    if units := visit.texts("units"):
        await visit.call(WorkgroupRoutes.invite_to_workgroup, id=group.id, body={"units": units})
    return Done(visit.gettext("The workgroup is convened."), to=room_of(group))


@SECTION.get("/console/workgroups/{id}/members")
async def members(visit: Visit, id: str) -> Reply:
    group = await workgroup(visit, id)
    outside = [u for u in await other_units(visit) if u not in (*group.members, *group.invited)]
    return room_view(visit, "room_members.html", group, outside=outside)


@SECTION.post("/console/workgroups/{id}/invite")
async def invite(visit: Visit, id: str) -> Reply:
    if not (units := visit.texts("units")):
        raise Mistake(visit.gettext("Choose at least one unit."), "units")
    await visit.call(WorkgroupRoutes.invite_to_workgroup, id=id, body={"units": units})
    return Done(visit.gettext("Invited %(units)s.", units=", ".join(units)))


@SECTION.post("/console/workgroups/{id}/remove")
async def remove(visit: Visit, id: str) -> Reply:
    unit = visit.text("unit")
    await visit.call(WorkgroupRoutes.remove_from_workgroup, id=id, body={"units": [unit]})
    return Done(visit.gettext("Removed %(name)s.", name=unit))


@SECTION.post("/console/workgroups/{id}/accept")
async def accept(visit: Visit, id: str) -> Reply:
    group = await visit.call(WorkgroupRoutes.accept_workgroup, id=id)
    return Done(visit.gettext("This unit has joined the workgroup."), to=room_of(group))


@SECTION.post("/console/workgroups/{id}/leave")
async def leave(visit: Visit, id: str) -> Reply:
    group = await visit.call(WorkgroupRoutes.leave_workgroup, id=id)
    if group.standing == "declined":
        return Done(visit.gettext("The invitation is declined."))
    return Done(visit.gettext("This unit has left the workgroup."))


@SECTION.post("/console/workgroups/{id}/close")
async def close(visit: Visit, id: str) -> Reply:
    await visit.call(WorkgroupRoutes.close_workgroup, id=id)
    return Done(visit.gettext("The workgroup is closed."))


async def invitations(visit: Visit) -> list[Summary]:
    return list(filter(_is_invitation, await visit.call(WorkgroupRoutes.list_workgroups)))


SECTION.badges(invitations)


@SECTION.banners
async def invitation_banners(visit: Visit) -> list[Fragment]:
    if not wants_banner(visit, SECTION, "accept_workgroup"):
        return []
    return [
        Fragment("workgroup_banner.html", group=group, name=name_of(visit, group))
        for group in (await invitations(visit))[-MOST_BANNERS:]
        if not visit.request.path.startswith(room_of(group))
    ]


@SECTION.layers
async def scenario_features(visit: Visit) -> list[Layer]:
    placed = []
    for summary in filter(is_active, await visit.call(WorkgroupRoutes.list_workgroups)):
        group = await workgroup(visit, summary.id)
        mark = exercise_mark(visit, group)
        for feature in features_of(visit, group):
            placed.append((replace(feature, name=mark + feature.name), room_of(group)))
    return layers_of(visit, placed)


def _is_invitation(group: Summary) -> bool:
    return group.standing == "invited" and not group.closed
