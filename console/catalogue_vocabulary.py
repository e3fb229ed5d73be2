"""The vocabulary: walking it, searching it and adding to it."""

from talaia.catalogue.terms import TermAdminRoutes
from talaia.console.languages import N_
from talaia.console.pairs import pairs_in
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit, url
from talaia.naming import Term, Vocabulary, fold
from talaia.wire.errors import NotFound

SECTION = Section(N_("Vocabulary"), "/console/vocabulary", order=20)

_MOST_FOUND = 100
_TYPES = {
    "": N_("Label"),
    "number": N_("Field with a number"),
    "date": N_("Field with a date"),
    "time": N_("Field with a time of day"),
    "choice": N_("Field with choices"),
    "text": N_("Field with text"),
}


@SECTION.get("/console/vocabulary")
async def vocabulary_page(visit: Visit) -> Reply:
    additions = await visit.call(TermAdminRoutes.list_terms)
    vocabulary, wanted = visit.backend.lexicon.vocabulary, fold(visit.text("q"))
    term = vocabulary.find(visit.text("term")) if visit.text("term") else None
    if visit.text("term") and term is None:
        raise NotFound("There is no such term.")
    if term is not None:
        listed = [each for each in vocabulary.terms if _is_under(each, term)]
    elif wanted:
        listed = [each for each in vocabulary.terms if _is_spelt_with(each, wanted)]
    else:
        listed = _tops(vocabulary)
    return View(
        "vocabulary.html",
        term=term,
        above=[each.name for each in vocabulary.terms if term and _is_under(term, each)],
        listed=listed[:_MOST_FOUND] if wanted else listed,
        found=len(listed),
        added={known.name for each in additions if (known := vocabulary.find(each.name))},
        types={name: visit.gettext(label) for name, label in _TYPES.items()},
    )


@SECTION.post("/console/vocabulary")
async def add_term(visit: Visit) -> Reply:
    term = {
        "name": visit.text("name"),
        "aliases": visit.texts("aliases"),
        "translations": dict(pairs_in(visit, "translations")),
        "broader": visit.texts("broader"),
        "type": visit.text("type") or None,
        "choices": visit.texts("choices"),
    }
    await visit.call(TermAdminRoutes.add_terms, body=[term])
    notice = visit.gettext("Saved %(name)s.", name=term["name"])
    return Done(notice, to=url(SECTION.path, term=term["name"]))


def _is_under(term: Term, other: Term) -> bool:
    return term.name in (*other.children, *other.choices) or other.name in term.broader


def _is_spelt_with(term: Term, wanted: str) -> bool:
    return any(
        wanted in fold(each) for each in (term.name, *term.aliases, *term.translations.values())
    )


def _tops(vocabulary: Vocabulary) -> list[Term]:
    below = {name for term in vocabulary.terms for name in (*term.children, *term.choices)}
    return [term for term in vocabulary.terms if term.name not in below and not term.broader]
