"""Another unit's product: fetching it, following the transfer, and acknowledging it."""

import contextlib

from talaia.console.node_files import preview_of
from talaia.console.node_find import SECTION
from talaia.console.node_searches import recall, search
from talaia.console.refusals import explanation
from talaia.console.visits import Done, Reply, View, Visit, redirect
from talaia.node.products.routes import OwnerRoutes, ReaderRoutes
from talaia.wire.errors import NotFound, Refusal


@SECTION.get("/console/products/{id}")
async def product(visit: Visit, id: str) -> Reply:
    with contextlib.suppress(NotFound):
        return redirect(f"/console/ours/{(await visit.call(OwnerRoutes.get_product, id=id)).id}")
    copies = [copy for copy in await visit.call(ReaderRoutes.list_received) if copy.id == id]
    copy = max(copies, key=lambda each: each.version, default=None)
    held = copy if copy and copy.state != "withdrawn" else None
    listed, is_searching = recall(visit, id), False
    # What was withdrawn may have been published again, and no earlier search can tell.
    if held is None and (listed is None or copy is not None):
        latest = await search(visit, visit.text("q"))
        listed = next((each for each in latest.products if each.id == id), None)
        is_searching = latest.found is None and latest.refusal is None
    if copy is None and listed is None:
        if is_searching:
            return View("product.html", product=None)
        raise NotFound("No search finds that product.")

    transfer, said = None, None
    try:
        transfer = await visit.call(ReaderRoutes.follow_transfer, id=id)
    except NotFound:
        pass
    except Refusal as refusal:
        said = explanation(visit, refusal)
    return View(
        "product.html",
        product=held or listed or copy,
        copy=copy,
        held=held,
        listed=listed,
        transfer=transfer if transfer and transfer.state != "done" else None,
        said=said,
        preview=held and preview_of(held),
    )


@SECTION.post("/console/products/{id}/fetch")
async def fetch(visit: Visit, id: str) -> Reply:
    # Long enough for a small file, or a refusal, to be the answer.
    transfer = await visit.call(ReaderRoutes.start_transfer, id=id, body={"wait_s": 1})
    is_current = transfer.state == "done" and transfer.problem is None
    return Done(visit.gettext("This node holds the current version.") if is_current else "")


@SECTION.post("/console/products/{id}/cancel")
async def cancel(visit: Visit, id: str) -> Reply:
    await visit.call(ReaderRoutes.cancel_transfer, id=id)
    return Done(visit.gettext("It will not be fetched."))


@SECTION.post("/console/products/{id}/acknowledge")
async def acknowledge(visit: Visit, id: str) -> Reply:
    copy = await visit.call(ReaderRoutes.acknowledge, id=id)
    return Done(visit.gettext("%(unit)s will be told that you have seen it.", unit=copy.unit))
