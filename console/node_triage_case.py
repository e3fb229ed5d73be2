"""One triage case: answering, overriding, closing and passing it on."""

import contextlib

from talaia.console import triage_words as words
from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.node_triage import SECTION, layer_of, page_of
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.node.products.routes import ReaderRoutes
from talaia.node.triage.routes import CaseRoutes
from talaia.node.workgroups.routes import WorkgroupRoutes
from talaia.wire.api.triage import Case
from talaia.wire.errors import NotFound

_CASE = "/console/triage/cases/{id}"
_MOST_ENTRIES = 30


@SECTION.get(_CASE)
async def case_page(visit: Visit, id: str) -> Reply:
    case = await _case(visit, id)
    groups = await visit.call(WorkgroupRoutes.list_workgroups) if case.workgroup else []
    return _view(visit, case, copy=None, has_room=any(g.id == case.workgroup for g in groups))


@SECTION.get("/console/triage/shared/{id}")
async def shared_page(visit: Visit, id: str) -> Reply:
    """Only a copy that is held, so that opening a page never waits for another unit."""
    copies = [copy for copy in await visit.call(ReaderRoutes.list_received) if copy.id == id]
    copy = max(copies, key=lambda each: each.version, default=None)
    if copy is None or copy.state == "withdrawn":
        raise NotFound("This unit holds no such case. Its owner may have withdrawn it.")
    query = {"version": copy.version, "language": visit.language}
    case = await visit.call(CaseRoutes.show_shared_case, id=id, query=query)
    return _view(visit, case, copy=copy, has_room=False)


@SECTION.post("/console/triage/shared/{id}/fetch")
async def fetch_shared(visit: Visit, id: str) -> Reply:
    transfer = await visit.call(ReaderRoutes.start_transfer, id=id, body={"wait_s": 10})
    if transfer.state != "done" or transfer.problem:
        raise Mistake(visit.gettext("The other side cannot be reached."))
    notice = visit.gettext("This node holds the current version.")
    return Done(notice, to=f"/console/triage/shared/{transfer.id}")


@SECTION.post(_CASE + "/answers")
async def answer(visit: Visit, id: str) -> Reply:
    # A button's value stands over whatever is typed beside it.
    value = visit.text("choice") or visit.text("value")
    if not value and not visit.text("clear"):
        raise Mistake(visit.gettext("Type the answer first."), "value")
    answers = {visit.text("fact"): None if visit.text("clear") else value}
    with visit.field("value"):
        await visit.call(CaseRoutes.answer_case, id=id, body={"answers": answers})
    return Done()


@SECTION.post(_CASE + "/notes")
async def note(visit: Visit, id: str) -> Reply:
    with visit.field("text"):
        await visit.call(CaseRoutes.note_case, id=id, body={"text": visit.text("text")})
    return Done()


@SECTION.post(_CASE + "/override")
async def override(visit: Visit, id: str) -> Reply:
    body = {"phase": visit.text("phase"), "reason": visit.text("reason")}
    if not body["reason"]:
        raise Mistake(visit.gettext("Give your reason."), "reason")
    await visit.call(CaseRoutes.override_case, id=id, body=body)
    return Done(visit.gettext("Phase overridden"))


@SECTION.post(_CASE + "/lift")
async def lift(visit: Visit, id: str) -> Reply:
    await visit.call(CaseRoutes.lift_case_override, id=id)
    return Done(visit.gettext("Override lifted"))


@SECTION.post(_CASE + "/reassess")
async def reassess(visit: Visit, id: str) -> Reply:
    await visit.call(CaseRoutes.reassess_case, id=id)
    return Done(visit.gettext("Moved to other rules"))


@SECTION.post(_CASE + "/close")
async def close(visit: Visit, id: str) -> Reply:
    await visit.call(CaseRoutes.close_case, id=id, body={"text": visit.text("outcome")})
    return Done(visit.gettext("Case closed"))


@SECTION.post(_CASE + "/reopen")
async def reopen(visit: Visit, id: str) -> Reply:
    await visit.call(CaseRoutes.reopen_case, id=id)
    return Done(visit.gettext("Case reopened"))


@SECTION.post(_CASE + "/remove")
async def remove(visit: Visit, id: str) -> Reply:
    with contextlib.suppress(NotFound):
        await visit.call(CaseRoutes.remove_case, id=id)
    return Done(to=SECTION.path)


@SECTION.get(_CASE + "/share")
async def share_page(visit: Visit, id: str) -> Reply:
    case = await _case(visit, id)
    as_report = bool(visit.text("report"))
    return View(
        "triage_share.html",
        case=case,
        as_report=as_report,
        choices=await choices(visit),
        audience=await audience(visit, case.shared_with),
    )


@SECTION.post("/console/triage/readers")
async def preview(visit: Visit) -> Reply:
    return Fragment("triage_readers.html", audience=await audience(visit, chosen_rules(visit)))


@SECTION.post(_CASE + "/share")
async def share(visit: Visit, id: str) -> Reply:
    rules = chosen_rules(visit)
    await require_seen(visit, rules)
    case = await visit.call(CaseRoutes.share_case, id=id, body={"to": rules})
    return Done(visit.gettext(words.ENTRIES["shared" if rules else "unshared"]), to=page_of(case))


@SECTION.post(_CASE + "/report")
async def report(visit: Visit, id: str) -> Reply:
    rules = chosen_rules(visit)
    await require_seen(visit, rules)
    body = {"to": rules, "send": bool(visit.text("send"))}
    await visit.call(CaseRoutes.report_case, id=id, body=body)
    return Done(visit.gettext("Situation report made"), to="/console/sitreps")


async def _case(visit: Visit, id: str) -> Case:
    return await visit.call(CaseRoutes.show_case, id=id, query={"language": visit.language})


def _view(visit: Visit, case: Case, **more: object) -> View:
    entries = list(enumerate(case.timeline))[::-1]
    return View(
        "triage_case.html",
        words=words,
        case=case,
        items={item.fact: item for item in case.assessment.facts},
        entries=entries if visit.text("all") else entries[:_MOST_ENTRIES],
        layers=[layer_of(visit, [case])],
        **more,
    )
