"""Triage: the list of cases, and what the rest of the console shows of them."""

from talaia.console import triage_words as words
from talaia.console.languages import N_
from talaia.console.node_workgroups import MOST_BANNERS, wants_banner
from talaia.console.sections import Layer, News, Section
from talaia.console.visits import Done, Fragment, Reply, View, Visit
from talaia.node.products.routes import ReaderRoutes
from talaia.node.triage.routes import CaseRoutes
from talaia.node.triage.rule_routes import RuleRoutes
from talaia.wire.api.triage import CASE_LABEL, CASE_MEDIA_TYPE, PHASES, CaseSummary

_MOST_CLOSED = 30


async def _is_wanted(visit: Visit) -> bool:
    return (await visit.call(RuleRoutes.show_triage_menu)).pinned or bool(await _open_cases(visit))


SECTION = Section(
    N_("Rescue triage"), "/console/triage", order=44, needs="list_cases", is_wanted=_is_wanted
)


@SECTION.get("/console/triage")
async def cases(visit: Visit) -> Reply:
    closed = await visit.call(CaseRoutes.list_cases, query={"closed": True})
    held = await visit.call(ReaderRoutes.list_received)
    shared = {
        copy.id: copy
        for copy in sorted(held, key=lambda copy: copy.version)
        if copy.media_type == CASE_MEDIA_TYPE
    }
    return View(
        "triage.html",
        words=words,
        cases=sorted(await _open_cases(visit), key=_urgency),
        closed=closed if visit.text("all") else closed[:_MOST_CLOSED],
        closed_count=len(closed),
        shared=[copy for copy in shared.values() if copy.state != "withdrawn"],
        pattern=CASE_LABEL,
        pinned=(await visit.call(RuleRoutes.show_triage_menu)).pinned,
    )


@SECTION.post("/console/triage")
async def open_case(visit: Visit) -> Reply:
    body = {"title": visit.text("title"), "drill": bool(visit.text("drill"))}
    return Done(to=page_of(await visit.call(CaseRoutes.open_case, body=body)))


@SECTION.post("/console/triage/menu")
async def pin(visit: Visit) -> Reply:
    await visit.call(RuleRoutes.set_triage_menu, body={"pinned": bool(visit.text("pinned"))})
    return Done()


async def unattended(visit: Visit) -> list[CaseSummary]:
    return [case for case in await _open_cases(visit) if not case.attended]


SECTION.badges(unattended)


@SECTION.banners
async def case_banners(visit: Visit) -> list[Fragment]:
    if not wants_banner(visit, SECTION, "answer_case"):
        return []
    waiting = [case for case in await unattended(visit) if not case.cancelled]
    return [
        Fragment("triage_banner.html", case=case, words=words)
        for case in sorted(waiting, key=_urgency)[:MOST_BANNERS]
        if not visit.request.path.startswith(page_of(case))
    ]


@SECTION.news
async def changed_cases(visit: Visit) -> list[News]:
    kind = visit.gettext("Rescue triage")
    return [
        News(
            c.changed,
            kind,
            _title(visit, c),
            page_of(c),
            _state(visit, c),
            words.PHASES[c.phase][1],
        )
        for c in await _open_cases(visit)
    ]


@SECTION.layers
async def positions(visit: Visit) -> list[Layer]:
    placed = [case for case in await _open_cases(visit) if case.position]
    return [layer_of(visit, placed)] if placed else []


def layer_of(visit: Visit, shown: list[CaseSummary]) -> Layer:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": case.position},
            "properties": {
                "title": _title(visit, case),
                "detail": _state(visit, case),
                "href": page_of(case) if case.unit == visit.backend.unit else None,
            },
        }
        for case in shown
        if case.position
    ]
    return Layer(visit.gettext("Rescue triage"), features, "danger")


def page_of(case: CaseSummary) -> str:
    return f"/console/triage/cases/{case.id}"


async def _open_cases(visit: Visit) -> list[CaseSummary]:
    return await visit.call(CaseRoutes.list_cases, query={"closed": False})


def _urgency(case: CaseSummary) -> tuple[bool, bool, int, int]:
    return case.drill, case.cancelled, -PHASES.index(case.phase), -PHASES.index(case.worst_case)


def _title(visit: Visit, case: CaseSummary) -> str:
    return f"{visit.gettext('EXERCISE:')} {case.title}" if case.drill else case.title


def _state(visit: Visit, case: CaseSummary) -> str:
    phase, worst = (visit.gettext(words.PHASES[each][0]) for each in (case.phase, case.worst_case))
    state = f"{phase} · " + visit.gettext("Worst case: %(phase)s", phase=worst)
    return f"{visit.gettext('Mayday cancelled')} · {state}" if case.cancelled else state
