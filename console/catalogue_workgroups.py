"""Workgroups as the catalogue knows them: who is in each, and never what they say."""

from talaia.catalogue.workgroups.routes import WorkgroupAdminRoutes
from talaia.console.languages import N_
from talaia.console.scenario_view import readable_name
from talaia.console.sections import Section
from talaia.console.visits import Reply, View, Visit

SECTION = Section(N_("Workgroups"), "/console/workgroups", order=40)


@SECTION.get("/console/workgroups")
async def workgroups(visit: Visit) -> Reply:
    groups = await visit.call(WorkgroupAdminRoutes.list_workgroups)
    ordered = sorted(groups, key=lambda group: (group.closed, group.scenario))
    named = [(readable_name(visit, group.scenario, group.id), group) for group in ordered]
    return View("catalogue_workgroups.html", groups=named)
