"""Situation reports: their list, their PDFs, and who has read ours."""

from talaia.console import alert_words as words
from talaia.console.languages import N_
from talaia.console.node_field import feed
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.sitreps.routes import SitRepRoutes

SECTION = Section(N_("Situation reports"), "/console/sitreps", order=45, needs="list_sitreps")

_MOST_LISTED = 20


@SECTION.get("/console/sitreps")
async def sitreps(visit: Visit) -> Reply:
    every = await visit.call(SitRepRoutes.list_sitreps)
    reports = every if visit.text("all") else every[:_MOST_LISTED]
    return View(
        "sitreps.html",
        words=words,
        reports=reports,
        total=len(every),
        posted={item.id for item in await feed(visit) if item.kind == "sitrep"},
        recipients={
            report.id: await visit.call(SitRepRoutes.sitrep_distribution, id=report.id)
            for report in reports
            if report.state == "sent"
        },
    )


@SECTION.get("/console/sitreps/{id}/pdf")
async def pdf(visit: Visit, id: str) -> Reply:
    query = {"language": visit.language}
    response = await visit.call(SitRepRoutes.print_sitrep, id=id, query=query)
    response.headers["Content-Disposition"] = 'attachment; filename="sitrep.pdf"'
    return response


@SECTION.post("/console/sitreps/{id}/dispatch")
async def dispatch(visit: Visit, id: str) -> Reply:
    await visit.call(SitRepRoutes.dispatch_sitrep, id=id)
    return Done(visit.gettext("It has been sent."))


@SECTION.post("/console/sitreps/{id}/withdraw")
async def withdraw(visit: Visit, id: str) -> Reply:
    await visit.call(SitRepRoutes.remove_sitrep, id=id)
    return Done(visit.gettext("The report is withdrawn."))
