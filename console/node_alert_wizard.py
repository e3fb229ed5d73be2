"""Writing an alert: what, where and who. Each step saves the draft, so a lost link loses little."""

from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from talaia.console import alert_watch as watch
from talaia.console import alert_words as words
from talaia.console import node_readers
from talaia.console.node_alerts import SECTION
from talaia.console.visits import Done, Mistake, Reply, View, Visit, redirect, url
from talaia.node.alerts.routes import AlertRoutes
from talaia.wire.api.alerts import Alert, AlertOptions
from talaia.wire.errors import Forbidden

_DURATIONS_H = (1, 3, 6, 12, 24, 48, 72)


async def draft_of(visit: Visit, id: str) -> tuple[Alert, dict[str, Any]]:
    alert = await watch.in_full(visit, id)
    if alert.work is None:
        raise Forbidden("Only this unit's operators write its alerts.")
    return alert, alert.work.items


async def save(visit: Visit, id: str, items: dict[str, Any]) -> None:
    await visit.call(AlertRoutes.edit_alert, id=id, body={"items": items})


def step(template: str, alert: Alert | None, **context: object) -> Reply:
    if alert is not None and alert.sent:
        return redirect(words.page_of(alert.id))
    return View(template, words=words, alert=alert, **context)


@SECTION.get("/console/new-alert")
async def new_alert(visit: Visit) -> Reply:
    return await _what_view(visit, None, {})


@SECTION.post("/console/new-alert")
async def begin(visit: Visit) -> Reply:
    items = _what_items(visit, {}, await _options(visit))
    alert = await visit.call(AlertRoutes.draft_alert, body={"items": items})
    return Done(to=f"{words.page_of(alert.id)}/where")


@SECTION.get("/console/alerts/{id}/what")
async def what(visit: Visit, id: str) -> Reply:
    return await _what_view(visit, *await draft_of(visit, id))


@SECTION.post("/console/alerts/{id}/what")
async def save_what(visit: Visit, id: str) -> Reply:
    _, before = await draft_of(visit, id)
    await save(visit, id, _what_items(visit, before, await _options(visit)))
    return Done(to=f"{words.page_of(id)}/where")


@SECTION.get("/console/alerts/{id}/who")
async def who(visit: Visit, id: str) -> Reply:
    alert, items = await draft_of(visit, id)
    options, choices = await _options(visit), await node_readers.choices(visit)
    return step("alert_who.html", alert, given=items, channels=options.channels, choices=choices)


@SECTION.post("/console/alerts/{id}/who")
async def save_who(visit: Visit, id: str) -> Reply:
    channels = visit.texts("channels")
    if not channels:
        raise Mistake(visit.gettext("Choose at least one channel."), "channels")
    is_restricted = visit.text("scope") == "Restricted"
    items = {
        "scope": visit.text("scope"),
        "restriction": visit.text("restriction") if is_restricted else "",
        "addresses": visit.text("addresses"),
        "to": visit.texts("to") + visit.texts("rules"),
        "roles": visit.text("roles"),
        # Naming them all would bring a warning for each one that has no recipient.
        "channels": [] if set(channels) == set((await _options(visit)).channels) else channels,
    }
    await save(visit, id, items)
    return Done(to=words.page_of(id))


@SECTION.post("/console/alerts/{id}/wording")
async def word(visit: Visit, id: str) -> Reply:
    own = {name: visit.text(name) for name in ("language", "headline", "content")}
    await save(visit, id, {"language": own})
    return Done(to=url(words.page_of(id), language=own["language"]))


@SECTION.post("/console/alerts/{id}/wording/remove")
async def unword(visit: Visit, id: str) -> Reply:
    language = visit.text("language")
    await visit.call(AlertRoutes.edit_alert, id=id, body={"remove_languages": [language]})
    return Done(to=url(words.page_of(id), language=language))


@SECTION.post("/console/alerts/{id}/attach", takes_file=True)
async def attach(visit: Visit, id: str) -> Reply:
    await visit.call(AlertRoutes.attach_to_alert, id=id, query={"name": visit.text("filename")})
    return Done(to=words.page_of(id))


@SECTION.post("/console/alerts/{id}/detach")
async def detach(visit: Visit, id: str) -> Reply:
    body = {"remove_resources": [visit.text("name")]}
    await visit.call(AlertRoutes.edit_alert, id=id, body=body)
    return Done(to=words.page_of(id))


async def _options(visit: Visit) -> AlertOptions:
    return await visit.call(AlertRoutes.alert_options, query={"language": visit.language})


async def _what_view(visit: Visit, alert: Alert | None, items: dict[str, Any]) -> Reply:
    options = await _options(visit)
    events = [(code, name[:1].upper() + name[1:]) for code, name in options.events.items()]
    return step(
        "alert_what.html",
        alert,
        given=items,
        events=sorted(events, key=lambda event: event[1]),
        is_listed=items.get("event") in options.events,
        zone=options.time_zone,
        onset=_on_the_clock(items.get("onsetDate"), options),
        durations=_DURATIONS_H,
    )


def _what_items(visit: Visit, before: dict[str, Any], options: AlertOptions) -> dict[str, Any]:
    event = visit.text("other_event") or visit.text("event")
    if not event:
        raise Mistake(visit.gettext("Choose the event, or name another."), "event")
    if not visit.text("status"):
        raise Mistake(visit.gettext("Say whether this is real or an exercise."), "status")
    responses = visit.texts("responseType")
    if before.get("responseType") and not responses:
        raise Mistake(visit.gettext("Choose what people should do."), "responseType")
    coded = {name: visit.text(name) for name in ("status", "severity", "urgency", "certainty")}
    chosen = {name: value for name, value in (coded | {"responseType": responses}).items() if value}
    texts = {"event": event, "instruction": visit.text("instruction")}
    return chosen | texts | _times(visit, before, options)


def _times(visit: Visit, before: dict[str, Any], options: AlertOptions) -> dict[str, str]:
    zone = ZoneInfo(options.time_zone)
    now, typed = datetime.now(zone).replace(microsecond=0), visit.text("onset")
    items = {}
    if not typed or typed != _on_the_clock(before.get("onsetDate"), options):
        items["onsetDate"] = typed or now.isoformat()
    if visit.text("hours") == "none":
        items["expirationDate"] = ""
    elif visit.text("hours") in map(str, _DURATIONS_H):
        try:
            onset = datetime.fromisoformat(typed) if typed else now
            start = max(now, onset.replace(tzinfo=onset.tzinfo or zone))
            end = start.astimezone(UTC) + timedelta(hours=int(visit.text("hours")))
        except (ValueError, OverflowError):
            raise Mistake(visit.gettext("That is not a date and time."), "onset") from None
        items["expirationDate"] = end.astimezone(zone).isoformat()
    return items


def _on_the_clock(moment: str | None, options: AlertOptions) -> str:
    """As a `datetime-local` field has it, in the node's time zone."""
    if moment is None:
        return ""
    return (
        f"{datetime.fromisoformat(moment).astimezone(ZoneInfo(options.time_zone)):%Y-%m-%dT%H:%M}"
    )
