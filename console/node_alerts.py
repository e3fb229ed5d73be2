"""Alerts: their list, each one's page, and their place on every other page."""

from collections import Counter

from talaia.console import alert_watch as watch
from talaia.console import alert_words as words
from talaia.console.languages import N_
from talaia.console.sections import Layer, News, Section
from talaia.console.visits import Done, Fragment, Reply, View, Visit
from talaia.node.alerts.routes import AlertRoutes
from talaia.wire.api.alerts import Alert, AlertSummary

SECTION = Section(N_("Alerts"), "/console/alerts", order=5, needs="list_alerts")

_MOST_LISTED = 30
_MOST_BANNERS = 3
_MOST_ON_MAP = 40
_ENDED = ["superseded", "cancelled", "expired"]


@SECTION.get("/console/alerts")
async def alerts(visit: Visit) -> Reply:
    limit = None if visit.text("all") else _MOST_LISTED
    active = watch.gravest_first(await watch.listed(visit, state=["active"]))
    ended = await watch.listed(visit, state=_ENDED, limit=limit)
    return View(
        "alerts.html",
        words=words,
        waiting=await watch.listed(visit, state=["pending"]),
        drafts=await watch.listed(visit, state=["draft"]),
        incoming=[alert for alert in active + ended if alert.origin != "own"],
        sent=[alert for alert in active + ended if alert.origin == "own"],
        unheeded={alert.id for alert in await watch.unheeded(visit)},
        has_more=len(ended) == limit,
    )


@SECTION.get("/console/alerts/{id}")
async def one_alert(visit: Visit, id: str) -> Reply:
    alert = await watch.in_full(visit, id, visit.text("language"))
    is_news = alert.sent is not None and watch.wants_attention(visit, alert)
    if is_news and alert.seen is None and not visit.is_refresh:
        await visit.call(AlertRoutes.open_alert, id=id)
    deliveries = []
    if alert.sent and alert.work:
        deliveries = await visit.call(AlertRoutes.alert_deliveries, id=id)
    return View(
        "alert.html",
        words=words,
        alert=alert,
        is_news=is_news,
        layers=[area_layer(visit, alert)],
        deliveries=deliveries,
        totals=Counter(each.state for each in deliveries),
        may_confirm=alert.sent is None and await _may_confirm(visit, alert),
        later=await _follow_ups(visit, alert),
    )


def area_layer(visit: Visit, alert: Alert) -> Layer:
    name = words.marked(visit, alert.status, visit.gettext("Area"))
    return Layer(name, watch.features_of(visit, alert), words.tone_of(alert))


async def _may_confirm(visit: Visit, alert: Alert) -> bool:
    """Only chooses the button: the server decides again when it is pressed."""
    if alert.work is None or not visit.may("approve_alert"):
        return False
    is_second = alert.state == "pending" and alert.work.submitted_by != visit.account.name
    return is_second or not (await visit.call(AlertRoutes.show_alert_policy)).second_person


async def _follow_ups(visit: Visit, alert: Alert) -> list[AlertSummary]:
    """The other messages that the same issuer has about the same incident."""
    related = await watch.listed(visit, incident=alert.incident, limit=_MOST_LISTED)
    return [each for each in related if each.source == alert.source and each.id != alert.id]


@SECTION.post("/console/alerts/{id}/acknowledge")
async def acknowledge(visit: Visit, id: str) -> Reply:
    await visit.call(AlertRoutes.acknowledge_alert, id=id)
    return Done(visit.gettext("Your acknowledgement is recorded."))


@SECTION.get("/console/alerts/{id}/files/{number}")
async def attachment(visit: Visit, id: str, number: str) -> Reply:
    """Always a sandboxed download. Its issuer chose the type, so only a picture keeps it."""
    response = await visit.call(AlertRoutes.alert_file, id=id, number=number)
    if response.content_type not in words.PICTURES:
        response.content_type = "application/octet-stream"
    return response


@SECTION.get("/console/alerts/{id}/document")
async def document(visit: Visit, id: str) -> Reply:
    return await visit.call(AlertRoutes.alert_document, id=id)


@SECTION.banners
async def banners(visit: Visit) -> list[Fragment]:
    """Given even when empty, since it brings the script that marks the tab's title."""
    alerts = await watch.unheeded(visit)
    shown = alerts[:_MOST_BANNERS]
    return [Fragment("alert_banners.html", words=words, alerts=shown, count=len(alerts))]


@SECTION.badges
async def waiting(visit: Visit) -> list[AlertSummary]:
    queue = await watch.listed(visit, state=["pending"]) if visit.may("approve_alert") else []
    return queue + await watch.unheeded(visit)


@SECTION.layers
async def layers(visit: Visit) -> list[Layer]:
    real: list[object] = []
    rehearsed: list[object] = []
    warnings = watch.gravest_first(list(filter(words.is_warning, await watch.current(visit))))
    for summary in warnings[:_MOST_ON_MAP]:
        features = watch.features_of(visit, await watch.in_full(visit, summary.id))
        (real if summary.status == "Actual" else rehearsed).extend(features)
    both = [
        Layer(visit.gettext("Alerts"), real, "danger"),
        Layer(visit.gettext("Exercise and test alerts"), rehearsed, "warning"),
    ]
    return [layer for layer in both if layer.features]


@SECTION.news
async def news(visit: Visit) -> list[News]:
    return [
        News(
            alert.stored,
            visit.gettext(words.KINDS[alert.kind]),
            words.marked(visit, alert.status, alert.headline),
            words.page_of(alert.id),
            alert.source,
            words.tone_of(alert),
        )
        for alert in await watch.current(visit)
    ]
