"""This unit's own products: who has them, changing their readers, and withdrawing them."""

from talaia.console.languages import N_
from talaia.console.node_files import preview_of
from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.sections import Section
from talaia.console.visits import Done, Fragment, Reply, View, Visit
from talaia.node.products.routes import OwnerRoutes

SECTION = Section(N_("Our products"), "/console/ours", order=26)
_PAGE = 100


@SECTION.get("/console/ours")
async def own_products(visit: Visit) -> Reply:
    products = await visit.call(OwnerRoutes.list_products)
    shown = products if visit.text("all") else products[:_PAGE]
    return View("ours.html", products=shown, total=len(products))


@SECTION.get("/console/ours/{id}")
async def own_product(visit: Visit, id: str) -> Reply:
    product = await visit.call(OwnerRoutes.get_product, id=id)
    recipients = await visit.call(OwnerRoutes.distribution, id=id)
    return View(
        "own_product.html",
        product=product,
        recipients=sorted(recipients, key=lambda each: (not each.missing, each.unit)),
        versions=await visit.call(OwnerRoutes.list_versions, id=id),
        preview=product.sha256 and preview_of(product),
    )


@SECTION.get("/console/ours/{id}/readers")
async def readers_page(visit: Visit, id: str) -> Reply:
    product = await visit.call(OwnerRoutes.get_product, id=id)
    return View(
        "own_readers.html",
        product=product,
        choices=await choices(visit),
        audience=await audience(visit, product.rules),
    )


@SECTION.post("/console/ours/{id}/readers/preview")
async def preview(visit: Visit, id: str) -> Reply:
    return Fragment(
        "own_readers_outlook.html",
        product=await visit.call(OwnerRoutes.get_product, id=id),
        audience=await audience(visit, chosen_rules(visit)),
    )


@SECTION.post("/console/ours/{id}/readers")
async def change_readers(visit: Visit, id: str) -> Reply:
    rules = chosen_rules(visit)
    await require_seen(visit, rules)
    product = await visit.call(OwnerRoutes.share, id=id, body={"to": rules})
    return Done(visit.gettext("The readers are changed."), to=f"/console/ours/{product.id}")


@SECTION.post("/console/ours/{id}/withdraw")
async def withdraw(visit: Visit, id: str) -> Reply:
    await visit.call(OwnerRoutes.withdraw, id=id)
    return Done(visit.gettext("Withdrawn. Every unit that has it is being told to remove it."))
