"""The translations that units have added to terms."""

from talaia.catalogue.translations import TranslationAdminRoutes
from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.naming import fold

SECTION = Section(N_("Translations"), "/console/translations", order=30)

_MOST_ROWS = 200


@SECTION.get("/console/translations")
async def translations(visit: Visit) -> Reply:
    wanted = fold(visit.text("q"))
    found = [
        each
        for each in await visit.call(TranslationAdminRoutes.list_term_translations)
        if any(wanted in fold(text) for text in (each.term, each.text, each.unit))
    ]
    return View("term_translations.html", listed=found[:_MOST_ROWS], found=len(found))


@SECTION.post("/console/translations/remove")
async def remove(visit: Visit) -> Reply:
    body = {name: visit.text(name) for name in ("term", "language", "text", "unit")}
    await visit.call(TranslationAdminRoutes.remove_term_translation, body=body)
    return Done(visit.gettext("The translation is removed."))
