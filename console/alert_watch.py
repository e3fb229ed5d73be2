"""Which alerts are in force, and which of them a user has still to take note of."""

from datetime import UTC, datetime, timedelta

from aiohttp import web

from talaia.console import alert_words as words
from talaia.console.visits import Visit
from talaia.node.alerts.routes import AlertRoutes
from talaia.wire.api.alerts import Alert, AlertSummary

# A cancellation never expires, and is no news to an account that is made a week later.
_CANCELLATION_IS_NEWS_FOR = timedelta(days=1)
_NEWEST_CANCELLED = 40
_CURRENT = web.RequestKey("current_alerts", list)


async def listed(visit: Visit, **query: object) -> list[AlertSummary]:
    return await visit.call(AlertRoutes.list_alerts, query={"language": visit.language} | query)


async def in_full(visit: Visit, id: str, language: str = "") -> Alert:
    query = {"language": language or visit.language}
    return await visit.call(AlertRoutes.show_alert, id=id, query=query)


async def current(visit: Visit) -> list[AlertSummary]:
    """Those in force and the recent cancellations, newest first. Several hooks of a page ask."""
    if _CURRENT not in visit.request:
        since = datetime.now(UTC) - _CANCELLATION_IS_NEWS_FOR
        found = await listed(visit, state=["active"]) + [
            alert
            for alert in await listed(visit, state=["cancelled"], limit=_NEWEST_CANCELLED)
            if alert.kind == "cancellation" and datetime.fromisoformat(alert.stored) > since
        ]
        visit.request[_CURRENT] = sorted(found, key=lambda alert: alert.stored, reverse=True)
    return list(visit.request[_CURRENT])


def wants_attention(visit: Visit, alert: AlertSummary) -> bool:
    """What the unit's operators wrote or imported is news only to its other people."""
    if alert.origin in ("own", "import") and visit.may("draft_alert"):
        return False
    # A viewer cannot acknowledge, so opening it has to be enough.
    return alert.seen != "acknowledged" if visit.may("acknowledge_alert") else alert.seen is None


async def unheeded(visit: Visit) -> list[AlertSummary]:
    return gravest_first([each for each in await current(visit) if wants_attention(visit, each)])


def gravest_first(alerts: list[AlertSummary]) -> list[AlertSummary]:
    """An exercise must never push a real warning out of sight."""
    return sorted(alerts, key=lambda a: (a.status != "Actual", words.tone_of(a) != "danger"))


def features_of(visit: Visit, alert: Alert) -> list[object]:
    about = {
        "title": words.marked(visit, alert.status, alert.headline),
        "href": words.page_of(alert.id),
        "tone": words.tone_of(alert),
    }
    return [
        feature | {"properties": about | {"detail": feature["properties"]["areaDesc"]}}
        for feature in alert.geometry["features"]
        if feature["geometry"]
    ]
