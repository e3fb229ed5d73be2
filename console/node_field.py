"""The field view, for a phone on a poor link: no map, and no picture until it is asked for."""

from datetime import UTC, datetime

from talaia.console import alert_watch as watch
from talaia.console import alert_words as words
from talaia.console.languages import N_
from talaia.console.sections import Section
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.alerts.field_routes import FieldRoutes
from talaia.wire.api.alerts_field import FieldItem

SECTION = Section(
    N_("Field view"), "/console/field", order=6, needs="list_field_items", home_of=("responder",)
)

# With the cuts that the template makes, these keep a first load under 100 kB.
_MOST_ALERTS = 12
_MOST_REPORTS = 6
_FEED_ITEMS = 300


@SECTION.get("/console/field")
async def field_view(visit: Visit) -> Reply:
    items = await feed(visit)
    posted = {item.id for item in items if item.kind == "alert"}
    unheeded = await watch.unheeded(visit)
    # In an order that acknowledging leaves alone, so that a second tap cannot hit another alert.
    alerts = watch.gravest_first(
        [alert for alert in await watch.current(visit) if alert.id in posted or alert in unheeded]
    )
    chosen = sorted(alerts, key=lambda alert: alert not in unheeded)[:_MOST_ALERTS]
    reports = [item for item in items if item.kind == "sitrep" and not _has_expired(item)]
    shown = {alert.id for alert in chosen} | {item.id for item in reports[:_MOST_REPORTS]}
    # A page that refreshes itself may be in a pocket.
    for item in [] if visit.is_refresh else items:
        if item.id in shown and item.seen is None:
            await visit.call(FieldRoutes.open_field_item, kind=item.kind, id=item.id)
    return View(
        "field.html",
        words=words,
        # The feed has them only in the node's language.
        alerts=[await watch.in_full(visit, alert.id) for alert in alerts if alert in chosen],
        more_alerts=len(alerts) - len(chosen),
        reports=reports[:_MOST_REPORTS],
        more_reports=len(reports[_MOST_REPORTS:]),
    )


@SECTION.post("/console/field/sitreps/{id}/acknowledge")
async def acknowledge_report(visit: Visit, id: str) -> Reply:
    await visit.call(FieldRoutes.acknowledge_field_item, kind="sitrep", id=id)
    return Done(visit.gettext("Your acknowledgement is recorded."))


async def feed(visit: Visit) -> list[FieldItem]:
    return await visit.call(FieldRoutes.list_field_items, query={"limit": _FEED_ITEMS})


def _has_expired(item: FieldItem) -> bool:
    try:
        return datetime.fromisoformat(item.essentials["expires"]) <= datetime.now(UTC)
    except (KeyError, TypeError, ValueError):
        return False
