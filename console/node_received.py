"""Subscriptions, and the products that this node holds from other units."""

from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.products.routes import ReaderRoutes, SubscriptionRoutes

SECTION = Section(N_("Received"), "/console/received", order=22)
_PAGE = 100


@SECTION.get("/console/received")
async def received(visit: Visit) -> Reply:
    copies = await visit.call(ReaderRoutes.list_received)
    return View(
        "received.html",
        copies=copies if visit.text("all") else copies[:_PAGE],
        total=len(copies),
        subscriptions=await visit.call(SubscriptionRoutes.list_subscriptions),
    )


@SECTION.post("/console/subscriptions")
async def subscribe(visit: Visit) -> Reply:
    await visit.call(SubscriptionRoutes.subscribe, body={"pattern": visit.text("pattern") or "/"})
    return Done(visit.gettext("Subscribed. Whatever matches is fetched, now and later."))


@SECTION.post("/console/subscriptions/end")
async def unsubscribe(visit: Visit) -> Reply:
    await visit.call(SubscriptionRoutes.unsubscribe, query={"pattern": visit.text("pattern")})
    return Done(visit.gettext("The subscription has ended. What it fetched stays."))
