"""A ship's voyage: what it shares ashore, its reports, its topics, and the flush."""

from talaia.console import node_readers as readers
from talaia.console.node_bridge import PAGE, SECTION, STATUSES, TERMS
from talaia.console.visits import Done, Reply, View, Visit
from talaia.formats.ship.topics import TOPICS, MaydayMessage
from talaia.node.ship.bus.routes import BusRoutes
from talaia.node.ship.command.routes import BridgeRoutes, ShoreRoutes

VOYAGE = f"{PAGE}/voyage"
_MOST_LISTED = 20


@SECTION.get(VOYAGE)
async def voyage(visit: Visit) -> Reply:
    return View(
        "bridge_voyage.html",
        voyages=(await visit.call(BusRoutes.list_voyages))[:_MOST_LISTED],
        changes=(await visit.call(BridgeRoutes.list_ship_status_changes))[::-1][:_MOST_LISTED],
        alarms=await visit.call(BridgeRoutes.list_ship_alarms, query={"limit": _MOST_LISTED}),
        shared=await visit.call(ShoreRoutes.list_shared_topics),
        topics=[
            each for each in await visit.call(BusRoutes.list_ship_topics) if each.last_received
        ],
        set_aside=await visit.call(BusRoutes.list_set_aside, query={"limit": _MOST_LISTED}),
        shareable=[(topic, topic) for topic in sorted(TOPICS) if topic != MaydayMessage.TOPIC],
        choices=await readers.choices(visit) if visit.may("share_topic") else None,
        statuses=STATUSES,
        terms=TERMS,
    )


@SECTION.get(f"{PAGE}/report")
async def report(visit: Visit) -> Reply:
    query = {"language": visit.language, "voyage": visit.text("voyage") or None}
    return await visit.call(ShoreRoutes.print_voyage_report, query=query)


@SECTION.post(f"{VOYAGE}/share")
async def share(visit: Visit) -> Reply:
    order = {
        "to": readers.chosen_rules(visit),
        "every_s": visit.text("every_s"),
        "personal": bool(visit.text("personal")),
    }
    await visit.call(ShoreRoutes.share_topic, topic=visit.text("topic"), body=order)
    return Done(visit.gettext("The topic is shared."))


@SECTION.post(f"{VOYAGE}/unshare")
async def unshare(visit: Visit) -> Reply:
    await visit.call(ShoreRoutes.unshare_topic, topic=visit.text("topic"))
    return Done(visit.gettext("The topic is no longer shared."))


@SECTION.post(f"{VOYAGE}/flush")
async def flush(visit: Visit) -> Reply:
    order = {name: visit.text(name) for name in ("voyage", "next_name")}
    await visit.call(BusRoutes.flush_voyage, body=order)
    return Done(visit.gettext("The next voyage has begun."))
