"""Confirming an alert or sending it back, and following up one that has been sent."""

from talaia.console import alert_watch as watch
from talaia.console.alert_words import page_of
from talaia.console.node_alerts import SECTION
from talaia.console.visits import Done, Mistake, Reply, Visit
from talaia.node.alerts.routes import AlertRoutes
from talaia.wire.api.alerts import Alert


@SECTION.post("/console/alerts/{id}/dispatch")
async def dispatch(visit: Visit, id: str) -> Reply:
    body = await _as_shown(visit, id)
    return _outcome(visit, await visit.call(AlertRoutes.dispatch_alert, id=id, body=body))


@SECTION.post("/console/alerts/{id}/approve")
async def approve(visit: Visit, id: str) -> Reply:
    body = await _as_shown(visit, id)
    return _outcome(visit, await visit.call(AlertRoutes.approve_alert, id=id, body=body))


@SECTION.post("/console/alerts/{id}/reject")
async def send_back(visit: Visit, id: str) -> Reply:
    await visit.call(AlertRoutes.reject_alert, id=id, body={"reason": visit.text("reason")})
    return Done(visit.gettext("It is a draft again."), to=SECTION.path)


@SECTION.post("/console/alerts/{id}/discard")
async def discard(visit: Visit, id: str) -> Reply:
    await visit.call(AlertRoutes.discard_alert, id=id)
    return Done(visit.gettext("The draft is discarded."), to=SECTION.path)


@SECTION.post("/console/alerts/{id}/update")
async def update(visit: Visit, id: str) -> Reply:
    draft = await visit.call(AlertRoutes.update_alert, id=id)
    return Done(to=f"{page_of(draft.id)}/what")


@SECTION.post("/console/alerts/{id}/end")
async def end(visit: Visit, id: str) -> Reply:
    body = {"ids": [id], "all_clear": visit.text("as") == "all_clear"}
    return _outcome(visit, await visit.call(AlertRoutes.cancel_alerts, body=body))


@SECTION.post("/console/alerts/{id}/resend")
async def resend(visit: Visit, id: str) -> Reply:
    await visit.call(AlertRoutes.resend_alert, id=id)
    return Done(visit.gettext("It is being sent again."))


async def _as_shown(visit: Visit, id: str) -> dict[str, int]:
    """Nobody confirms words that they have not seen. The server checks this too, in English."""
    work = (await watch.in_full(visit, id)).work
    if work is None or str(work.revision) != visit.text("revision"):
        raise Mistake(visit.gettext("Someone has edited this alert. Reload it and check it again."))
    return {"revision": work.revision}


def _outcome(visit: Visit, alert: Alert) -> Done:
    if alert.sent:
        return Done(visit.gettext("It has been sent."), to=page_of(alert.id))
    return Done(visit.gettext("Not sent yet: it waits for an approver."), to=page_of(alert.id))
