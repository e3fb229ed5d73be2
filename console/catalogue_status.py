"""The catalogue's start page: its counts, who is away, and the relay."""

from talaia.catalogue.units.routes import UnitAdminRoutes
from talaia.catalogue.upkeep import UpkeepRoutes
from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit

SECTION = Section(N_("Overview"), "/console/status", order=0)


@SECTION.get("/console/status")
async def status(visit: Visit) -> Reply:
    units = await visit.call(UnitAdminRoutes.list_units)
    return View(
        "catalogue_status.html",
        status=await visit.call(UpkeepRoutes.status),
        away=[unit for unit in units if not unit.connected and not unit.suspended],
    )


@SECTION.post("/console/relay")
async def switch_relay(visit: Visit) -> Reply:
    is_on = visit.text("relay") == "on"
    await visit.call(UpkeepRoutes.switch_relay, body={"relay": is_on})
    return Done(visit.gettext("The relay is on.") if is_on else visit.gettext("The relay is off."))
