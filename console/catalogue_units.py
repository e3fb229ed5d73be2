"""The federation's units: inviting, amending, suspending and resuming them."""

from talaia.catalogue.units.routes import UnitAdminRoutes
from talaia.console.languages import N_
from talaia.console.pairs import pairs_in
from talaia.console.sections import Section
from talaia.console.visits import Done, Mistake, Reply, View, Visit
from talaia.naming import fold
from talaia.wire.api.federation import Unit
from talaia.wire.errors import NotFound

SECTION = Section(N_("Units"), "/console/units", order=10)


@SECTION.get("/console/units")
async def units(visit: Visit) -> Reply:
    return View("units.html", units=await _listed(visit), issued=None)


@SECTION.post("/console/units/invite")
async def invite(visit: Visit) -> Reply:
    # The API would invite it again, and whoever used that would lock the unit out.
    if await _named(visit) is not None:
        problem = visit.gettext("That unit has joined. To replace its key, open its page.")
        raise Mistake(problem, "unit")
    body = {
        "unit": visit.text("unit"),
        "attributes": _attributes(visit),
        "days": visit.text("days"),
    }
    issued = await visit.call(UnitAdminRoutes.invite, body=body)
    return View("units.html", units=await _listed(visit), issued=issued)


@SECTION.post("/console/units/cancel")
async def cancel_invitation(visit: Visit) -> Reply:
    unit = visit.text("invited")
    with visit.field("invited"):
        await visit.call(UnitAdminRoutes.cancel_invitation, query={"unit": unit})
    return Done(visit.gettext("The invitation of %(unit)s is cancelled.", unit=unit), SECTION.path)


@SECTION.get("/console/unit")
async def one_unit(visit: Visit) -> Reply:
    return View("unit.html", unit=await _required(visit), issued=None)


@SECTION.post("/console/unit/key")
async def replace_key(visit: Visit) -> Reply:
    unit = await _required(visit)
    issued = await visit.call(UnitAdminRoutes.invite, body={"unit": unit.unit})
    return View("unit.html", unit=unit, issued=issued)


@SECTION.post("/console/unit/amend")
async def amend(visit: Visit) -> Reply:
    body = {"unit": visit.text("unit"), "attributes": _attributes(visit)}
    with visit.field("attributes"):
        unit = await visit.call(UnitAdminRoutes.amend, body=body)
    return Done(visit.gettext("Saved %(name)s.", name=unit.unit))


@SECTION.post("/console/unit/suspend")
async def suspend(visit: Visit) -> Reply:
    unit = await visit.call(UnitAdminRoutes.suspend, body={"unit": visit.text("unit")})
    return Done(visit.gettext("%(unit)s is suspended.", unit=unit.unit))


@SECTION.post("/console/unit/resume")
async def resume(visit: Visit) -> Reply:
    body = {"unit": visit.text("unit"), "attributes": _attributes(visit)}
    with visit.field("attributes"):
        unit = await visit.call(UnitAdminRoutes.resume, body=body)
    return Done(visit.gettext("%(unit)s may connect again.", unit=unit.unit))


async def _listed(visit: Visit) -> list[Unit]:
    return sorted(await visit.call(UnitAdminRoutes.list_units), key=lambda unit: fold(unit.unit))


async def _named(visit: Visit) -> Unit | None:
    known = await _listed(visit)
    return next((each for each in known if fold(each.unit) == fold(visit.text("unit"))), None)


async def _required(visit: Visit) -> Unit:
    if (unit := await _named(visit)) is None:
        raise NotFound("There is no such unit.")
    return unit


def _attributes(visit: Visit) -> dict[str, list[str]]:
    attributes: dict[str, list[str]] = {}
    for name, value in pairs_in(visit, "attributes"):
        attributes.setdefault(name, []).append(value)
    return attributes
