"""Finding products by the vocabulary's tree, by ranges, by a box or by a typed pattern."""

from talaia.console.languages import N_
from talaia.console.node_searches import FIND_LIMIT, box_feature, footprints, page_of, search
from talaia.console.pattern_parts import ORDERED_TYPES, PatternParts, Span
from talaia.console.refusals import explanation
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit, url
from talaia.naming import NamingError, Pattern, fold
from talaia.node.products.routes import ReaderRoutes, SubscriptionRoutes

SECTION = Section(N_("Find"), "/console/find", order=20)
_PAGE = 50


@SECTION.get("/console/find")
async def find(visit: Visit) -> Reply:
    text, vocabulary = visit.text("q"), visit.backend.lexicon.vocabulary
    latest = await search(visit, text)
    key = _key(visit, text)
    parts = PatternParts("" if key is None else text, vocabulary)
    subscribed = await visit.call(SubscriptionRoutes.list_subscriptions)
    held = await visit.call(ReaderRoutes.list_received)

    spans = parts.spans()
    if not any(span.field == "Date" for span in spans):
        spans.insert(0, Span("Date", "date"))
    taken = {span.field for span in spans}
    fields = [t.name for t in vocabulary.terms if t.type in ORDERED_TYPES and t.name not in taken]
    measured = latest.found.measured if latest.found else frozenset()
    shown = FIND_LIMIT if visit.text("all") else _PAGE
    box = parts.box()
    return View(
        "find.html",
        text=text,
        parts=parts,
        is_readable=key is not None,
        found=latest.found,
        products=latest.products[:shown],
        said=latest.refusal and explanation(visit, latest.refusal),
        page_of=page_of,
        copies={(copy.id, copy.version): copy for copy in held},
        subscription=next((s for s in subscribed if key and _key(visit, s.pattern) == key), None),
        spans=spans,
        fields=sorted(fields, key=lambda name: (fold(name) not in measured, name)),
        layers=[footprints(visit, latest.products, text)],
        box=box and box_feature(box),
        translated=lambda term: vocabulary.translate(term, visit.language),
    )


@SECTION.post("/console/find/range")
async def set_range(visit: Visit) -> Reply:
    vocabulary = visit.backend.lexicon.vocabulary
    parts = PatternParts(visit.text("q"), vocabulary)
    pattern = parts.with_span(visit.text("field"), visit.text("low"), visit.text("high"))
    Pattern.parse(pattern, vocabulary)
    return Done(to=url(SECTION.path, q=pattern))


def _key(visit: Visit, text: str) -> str | None:
    try:
        return Pattern.parse(text, visit.backend.lexicon.vocabulary).key
    except NamingError:
        return None
