"""Requests for assistance: asking, answering and following the answers."""

import time

import msgspec

from talaia.console.languages import N_
from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.node_workgroups import (
    MOST_BANNERS,
    exercise_mark,
    wants_banner,
    workgroup,
)
from talaia.console.scenario_view import features_of, layers_of
from talaia.console.sections import Layer, News, Section, Tone
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.node.assistance.capability import Assistance
from talaia.wire.api.assistance import Position, Request
from talaia.wire.clock import timestamp

SECTION = Section(N_("Assistance"), "/console/assistance", order=42)

_STATES: dict[str, tuple[str, Tone]] = {
    "queued": (N_("Not yet delivered"), "neutral"),
    "received": (N_("No answer yet"), "warning"),
    "accepted": (N_("Will help"), "good"),
    "partial": (N_("Offers part"), "info"),
    "declined": (N_("Cannot help"), "danger"),
    "not_allowed": (N_("Takes no requests from us"), "danger"),
}
# Counted from now, so that nobody has to think about the other unit's time zone.
_DEADLINE_HOURS = (1, 2, 3, 6, 12, 24, 48)
_MOST_CLOSED = 30


class _Point(msgspec.Struct):
    coordinates: Position


class _Place(msgspec.Struct):
    geometry: _Point


@SECTION.get("/console/assistance")
async def requests(visit: Visit) -> Reply:
    known, us = await visit.call(Assistance.list_requests), visit.backend.unit
    return View(
        "assistance.html",
        theirs=[each for each in known if not each.closed and each.unit != us],
        ours=[each for each in known if not each.closed and each.unit == us],
        closed=[each for each in known if each.closed][:_MOST_CLOSED],
        states=_STATES,
    )


@SECTION.get("/console/assistance/new")
async def ask_page(visit: Visit) -> Reply:
    group = await workgroup(visit, visit.text("workgroup")) if visit.text("workgroup") else None
    rules = [f"workgroup={group.id}"] if group else []
    return View(
        "assistance_new.html",
        choices=await choices(visit),
        rules=rules,
        opening=exercise_mark(visit, group) if group else "",
        audience=await audience(visit, rules),
        layers=layers_of(
            visit, [(each, "") for each in features_of(visit, group)] if group else []
        ),
        deadlines=[
            (hours, visit.ngettext("Within %(num)s hour", "Within %(num)s hours", hours))
            for hours in _DEADLINE_HOURS
        ],
    )


@SECTION.post("/console/assistance/preview")
async def preview(visit: Visit) -> Reply:
    return Fragment("assistance_reach.html", audience=await audience(visit, chosen_rules(visit)))


@SECTION.post("/console/assistance")
async def ask(visit: Visit) -> Reply:
    if not (rules := chosen_rules(visit)):
        raise Mistake(visit.gettext("Choose at least one unit."))
    await require_seen(visit, rules)
    hours = next((each for each in _DEADLINE_HOURS if str(each) == visit.text("hours")), None)
    body = {
        "what": visit.text("what"),
        "where": visit.text("where"),
        "position": _position(visit),
        "by": timestamp(time.time() + 3600 * hours) if hours else None,
        "to": rules,
    }
    request = await visit.call(Assistance.ask_for_assistance, body=body)
    return Done(visit.gettext("The request is on its way."), to=_page_of(request))


@SECTION.get("/console/assistance/requests/{id}")
async def one_request(visit: Visit, id: str) -> Reply:
    request = await visit.call(Assistance.show_request, id=id)
    layers = [_layer(visit, [request])]
    return View("assistance_request.html", request=request, layers=layers, states=_STATES)


@SECTION.post("/console/assistance/requests/{id}/answer")
async def answer(visit: Visit, id: str) -> Reply:
    body = {"answer": visit.text("answer"), "note": visit.text("note")}
    if body["answer"] == "partial" and not body["note"]:
        raise Mistake(visit.gettext("Say which part you can offer."), "note")
    request = await visit.call(Assistance.answer_request, id=id, body=body)
    return Done(visit.gettext("Your answer is on its way to %(unit)s.", unit=request.unit))


@SECTION.post("/console/assistance/requests/{id}/close")
async def close(visit: Visit, id: str) -> Reply:
    await visit.call(Assistance.close_request, id=id)
    return Done(visit.gettext("The request is closed."))


async def unanswered(visit: Visit) -> list[Request]:
    return [
        each
        for each in await _open_requests(visit)
        if each.unit != visit.backend.unit and each.answers[0].state == "received"
    ]


SECTION.badges(unanswered)


@SECTION.banners
async def request_banners(visit: Visit) -> list[Fragment]:
    if not wants_banner(visit, SECTION, "answer_request"):
        return []
    return [
        Fragment("assistance_banner.html", request=each)
        for each in (await unanswered(visit))[:MOST_BANNERS]
        if visit.request.path != _page_of(each)
    ]


@SECTION.news
async def requests_and_answers(visit: Visit) -> list[News]:
    news = []
    for request in await _open_requests(visit):
        page = _page_of(request)
        if request.unit != visit.backend.unit:
            kind = visit.gettext("Request for assistance")
            news.append(News(request.at, kind, request.what, page, request.unit, "warning"))
            continue
        for given in request.answers:
            label, tone = _STATES[given.state]
            if given.at is not None:
                kind = visit.gettext(label)
                news.append(News(given.at, kind, request.what, page, given.unit, tone))
    return news


@SECTION.layers
async def places(visit: Visit) -> list[Layer]:
    return [_layer(visit, await _open_requests(visit))]


async def _open_requests(visit: Visit) -> list[Request]:
    return [each for each in await visit.call(Assistance.list_requests) if not each.closed]


def _page_of(request: Request) -> str:
    return f"/console/assistance/requests/{request.id}"


def _layer(visit: Visit, shown: list[Request]) -> Layer:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": each.position},
            "properties": {"title": each.what, "detail": each.unit, "href": _page_of(each)},
        }
        for each in shown
        if each.position is not None
    ]
    return Layer(visit.gettext("Request for assistance"), features, "info")


def _position(visit: Visit) -> Position | None:
    if not visit.text("shape"):
        return None
    try:
        return msgspec.json.decode(visit.text("shape"), type=_Place).geometry.coordinates
    except (msgspec.DecodeError, RecursionError):
        raise Mistake(visit.gettext("Mark the place.")) from None
