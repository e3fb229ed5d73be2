"""What a workgroup leaves behind: its history, its published scenario and its report."""

from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.node_workgroups import SECTION, is_active, room_view, workgroup
from talaia.console.scenario_view import subject_of, value_of
from talaia.console.visits import Done, Fragment, Reply, Visit
from talaia.node.sitreps.routes import SitRepRoutes
from talaia.node.workgroups.routes import WorkgroupRoutes

_MOST_ENTRIES = 100


@SECTION.get("/console/workgroups/{id}/history")
async def history(visit: Visit, id: str) -> Reply:
    entries = (await visit.call(WorkgroupRoutes.workgroup_history, id=id))[::-1]
    shown = entries if visit.text("all") else entries[:_MOST_ENTRIES]
    return room_view(
        visit,
        "room_history.html",
        await workgroup(visit, id),
        entries=[
            (entry, subject_of(visit, entry.subject), value_of(visit, entry.subject, entry.value))
            for entry in shown
        ],
        entry_count=len(entries),
    )


@SECTION.get("/console/workgroups/{id}/publish")
async def publish_page(visit: Visit, id: str) -> Reply:
    group = await workgroup(visit, id)
    rules = [f"workgroup={group.id}"] if is_active(group) else []
    return room_view(
        visit,
        "room_publish.html",
        group,
        choices=await choices(visit),
        audience=await audience(visit, rules),
        rules=rules,
    )


@SECTION.post("/console/workgroups/{id}/publish/preview")
async def preview(visit: Visit, id: str) -> Reply:
    return Fragment("room_readers.html", audience=await audience(visit, chosen_rules(visit)))


@SECTION.post("/console/workgroups/{id}/publish")
async def publish(visit: Visit, id: str) -> Reply:
    rules = chosen_rules(visit)
    await require_seen(visit, rules)
    # Without `private`, a sharing policy could add readers that were not shown.
    body = {"to": rules, "private": not rules}
    product = await visit.call(WorkgroupRoutes.publish_scenario, id=id, body=body)
    notice = visit.gettext("Published as version %(number)s.", number=product.version)
    return Done(notice, to=f"/console/ours/{product.id}")


@SECTION.get("/console/workgroups/{id}/pdf")
async def report(visit: Visit, id: str) -> Reply:
    group = await workgroup(visit, id)
    query = {"language": visit.language}
    response = await visit.call(SitRepRoutes.print_workgroup, id=group.id, query=query)
    response.headers["Content-Disposition"] = f'attachment; filename="scenario-{group.id}.pdf"'
    return response
