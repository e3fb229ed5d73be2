"""Sharing a file: its name, its readers, and a look at who they are before it goes."""

import asyncio
import contextlib

from talaia.acl.rules import checked_rules
from talaia.console.languages import N_
from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.refusals import explanation
from talaia.console.sections import Section
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.console.vocabulary_tree import PRODUCT_KINDS
from talaia.naming import Name, NamingError, Pattern, encode, fold
from talaia.node.products.routes import OwnerRoutes
from talaia.node.routes import NodeRoutes
from talaia.wire.api.products import OwnProduct, Upload
from talaia.wire.errors import Forbidden, as_refusal

SECTION = Section(N_("Share"), "/console/share", order=24, needs="publish")


@SECTION.get("/console/share")
async def share_page(visit: Visit) -> Reply:
    if not visit.may("publish"):
        raise Forbidden("Sharing needs the role operator.")
    vocabulary = visit.backend.lexicon.vocabulary
    terms = {term.name: term for term in vocabulary.terms}

    def options(names: tuple[str, ...], prefix: str = "") -> list[tuple[str, str]]:
        shown = [
            (prefix + encode(name), vocabulary.translate(name, visit.language)) for name in names
        ]
        return sorted(shown, key=lambda option: fold(option[1]))

    return View(
        "share.html",
        choices=await choices(visit),
        kinds=options(terms[PRODUCT_KINDS].children),
        hazards=options(terms["Hazard type"].choices),
        statuses=options(terms["Status"].choices, "Status="),
        fields=[term for name, term in sorted(terms.items()) if term.type and name != "Unit"],
        **await _outlook(visit),
    )


@SECTION.post("/console/share/preview")
async def preview(visit: Visit) -> Reply:
    return Fragment("share_outlook.html", **await _outlook(visit))


@SECTION.post("/console/share", takes_file=True)
async def share(visit: Visit) -> Reply:
    if not visit.text("filename"):
        raise Mistake(visit.gettext("Choose a file."), "file")
    rules, _ = await _rules(visit, _name(visit))
    await require_seen(visit, rules)
    # The rules that were shown are given outright, so that no policy can add to them.
    upload = Upload(
        name=visit.text("name"), to=rules, private=not rules, filename=visit.text("filename")
    )
    product = await visit.call(OwnerRoutes.publish, query=upload)
    notice = visit.gettext("Published as version %(number)s.", number=product.version)
    return Done(" ".join([notice, *product.warnings]), to=f"/console/ours/{product.id}")


async def _outlook(visit: Visit) -> dict[str, object]:
    """What confirming the form as it stands would do."""
    try:
        name = _name(visit) if visit.text("name") else None
        rules, by_policy = await _rules(visit, name)
    except (Mistake, ValueError) as error:
        if (refusal := as_refusal(error)) is None:
            raise
        return {"said": explanation(visit, refusal), "audience": None}
    own = await visit.call(OwnerRoutes.list_products) if name else []
    return {
        "said": None,
        "audience": await audience(visit, rules),
        "by_policy": by_policy,
        "earlier": name and await asyncio.to_thread(_same_product, visit, name, own),
    }


def _name(visit: Visit) -> Name:
    with visit.field("name"):
        return Name.parse(
            visit.text("name"), visit.backend.lexicon.vocabulary, owner=visit.backend.unit
        )


async def _rules(visit: Visit, name: Name | None) -> tuple[list[str], bool]:
    """The rules, and whether they come from the sharing policies."""
    given = checked_rules([*chosen_rules(visit), *(name.access if name else ())])
    if given and visit.text("private"):
        raise Mistake(visit.gettext("It cannot both have readers and be kept to this unit."))
    if given or name is None or visit.text("private"):
        return given, False
    units = {fold(unit.unit) for unit in await visit.call(NodeRoutes.list_units)}
    vocabulary = visit.backend.lexicon.vocabulary
    rules = checked_rules(
        rule
        for policy in await visit.call(OwnerRoutes.list_policies)
        if Pattern.parse(policy.pattern, vocabulary, units=units, lenient=True).matches(name)
        for rule in policy.to
    )
    return rules, bool(rules)


def _same_product(visit: Visit, name: Name, own: list[OwnProduct]) -> OwnProduct | None:
    vocabulary = visit.backend.lexicon.vocabulary
    for product in own:
        with contextlib.suppress(NamingError):
            if (
                Name.parse(product.name, vocabulary, owner=product.unit, lenient=True).key
                == name.key
            ):
                return product
    return None
