"""The muster board: who is where, what is blocked, and what the crew are doing about it."""

import asyncio
from collections import Counter
from collections.abc import Sequence

from talaia.console.deck_plans import WIDTH, Layout, layout_of
from talaia.console.languages import N_
from talaia.console.sections import Section, Tone
from talaia.console.visits import Done, Fragment, Reply, View, Visit
from talaia.node.evacuation.facts import STANDING_TASKS
from talaia.node.evacuation.routes import Mustering, Preparation
from talaia.node.evacuation.state import CREW_THREADS, REPORTS
from talaia.wire.api.evacuation import Effect, Task

SECTION = Section(N_("Muster"), "/console/muster", order=6, needs="muster_board")

PHASES = (
    N_("No emergency"),
    N_("Investigating"),
    N_("Assessing"),
    N_("Deciding"),
    N_("Crew to their posts"),
    N_("General alarm"),
    N_("Mustering"),
    N_("Embarking"),
    N_("Abandoning ship"),
)
KINDS = {
    "escort": N_("Needs an escort"),
    "trapped": N_("Cut off"),
    "no_room": N_("No station has room"),
    "search": N_("To be found"),
    "contact": N_("To be called"),
    "alarm": N_("Bracelet alarm"),
    "vitals": N_("Dangerous vital signs"),
    "assistance": N_("May need assistance"),
    "help": N_("Asks for help"),
    "hazard": N_("Hazard to inspect"),
    "delay": N_("Slow to empty"),
}
STATES: dict[str, tuple[str, Tone]] = {
    "open": (N_("No crew yet"), "danger"),
    "overdue": (N_("Crew not answering"), "danger"),
    "assigned": (N_("Not yet confirmed"), "warning"),
    "accepted": (N_("Crew on the way"), "info"),
    "reached": (N_("Crew with them"), "good"),
}
_TASKS_ON_BOARD, _MISSING_ON_BOARD, _LINES_ON_BOARD, _PAGE = 6, 12, 5, 100


async def view(visit: Visit, template: str, **context: object) -> View:
    layout: Layout = await asyncio.to_thread(
        layout_of, await visit.call(Preparation.show_ship_plan)
    )
    words = {"phases": PHASES, "kinds": KINDS, "states": STATES, "standing": STANDING_TASKS}
    return View(template, layout=layout, **words, **context)


@SECTION.get("/console/muster")
async def board(visit: Visit) -> Reply:
    may_care = visit.may("list_crew_tasks")
    tasks = await visit.call(Mustering.list_crew_tasks) if may_care else []
    missing = {"missing": True, "limit": _MISSING_ON_BOARD}
    lines = {"limit": _LINES_ON_BOARD}
    groups = _grouped(tasks)
    counted, plan = (
        await visit.call(Mustering.muster_board),
        await visit.call(Preparation.show_ship_plan),
    )
    on_deck = Counter[str]()
    for zone in plan.zones:
        on_deck[zone.deck] += counted.zones.get(zone.id, 0)
    return await view(
        visit,
        "muster.html",
        board=counted,
        on_deck=on_deck,
        mustered={station.id: station.mustered for station in counted.stations},
        missing=await visit.call(Mustering.list_people_aboard, query=missing),
        groups=groups[:_TASKS_ON_BOARD],
        needy={task.zone for task, *_ in groups if _wants_attention(task)},
        lines=await visit.call(Mustering.read_muster_lines, query=lines) if may_care else [],
        width=WIDTH,
    )


@SECTION.get("/console/muster/tasks")
async def tasks_page(visit: Visit) -> Reply:
    tasks = await visit.call(Mustering.list_crew_tasks)
    page = page_number(visit)
    shown = tasks[page * _PAGE :][:_PAGE]
    return await view(
        visit, "muster_tasks.html", tasks=shown, total=len(tasks), page=page, size=_PAGE
    )


@SECTION.get("/console/muster/task")
async def task_page(visit: Visit) -> Reply:
    tasks = await visit.call(Mustering.list_crew_tasks)
    crew = await visit.call(Mustering.list_people_aboard, query={"crew": True})
    return await view(
        visit,
        "muster_task.html",
        task=next((task for task in tasks if str(task.number) == visit.text("number")), None),
        crew=crew.people,
        busy={task.crew for task in tasks},
    )


@SECTION.post("/console/muster/task")
async def direct(visit: Visit) -> Reply:
    body = {key: visit.text(key) or None for key in ("number", "crew", "step", "station")}
    task = await visit.call(Mustering.direct_crew_task, body=body)
    return Done(
        visit.gettext("The task is updated."), SECTION.path if task.state == "done" else None
    )


@SECTION.post("/console/muster/send")
async def send(visit: Visit) -> Reply:
    body = {key: visit.text(key) or None for key in ("kind", "zone", "person")}
    task = await visit.call(Mustering.open_crew_task, body=body | {"note": visit.text("note")})
    if task.crew is None:
        return Done(visit.gettext("The task is open, but no crew member is free."))
    return Done(visit.gettext("%(name)s has the task.", name=task.crew_name or task.crew))


@SECTION.post("/console/muster/block")
async def block(visit: Visit) -> Reply:
    body = {"zone": visit.text("zone"), "blocked": not visit.text("open")}
    with visit.field("zone"):
        return told(visit, await visit.call(Mustering.block_zone, body=body))


@SECTION.post("/console/muster/phase")
async def advance(visit: Visit) -> Reply:
    body = {"phase": visit.text("phase")}
    return told(visit, await visit.call(Mustering.advance_evacuation, body=body))


@SECTION.get("/console/muster/conversations")
async def conversations(visit: Visit) -> Reply:
    lines = await visit.call(Mustering.read_muster_lines, query={"limit": 500})
    threads = {
        name: [line for line in lines if line.thread == name][-30:]
        for name in {*CREW_THREADS, REPORTS, *(line.thread for line in lines)}
    }
    waiting = {"unanswered": True, "limit": _PAGE}
    asking = await visit.call(Mustering.list_people_aboard, query=waiting)
    return await view(visit, "muster_conversations.html", threads=threads, asking=asking.people)


@SECTION.post("/console/muster/say")
async def say(visit: Visit) -> Reply:
    body = {"thread": visit.text("thread"), "text": visit.text("text")}
    await visit.call(Mustering.say_to_people_aboard, body=body)
    return Done()


async def unattended(visit: Visit) -> list[Task]:
    return await visit.call(Mustering.list_crew_tasks, query={"unattended": True})


SECTION.badges(unattended)


@SECTION.banners
async def incident_banner(visit: Visit) -> list[Fragment]:
    if visit.request.path == SECTION.path or not (tasks := await unattended(visit)):
        return []
    return [Fragment("muster_banner.html", count=len(tasks))]


def told(visit: Visit, effect: Effect) -> Done:
    return Done(
        visit.gettext(
            "New routes: %(routes)s. Left with none: %(none)s. Messages: %(messages)s.",
            none=effect.stranded,
            routes=effect.rerouted,
            messages=effect.messages,
        )
    )


def page_number(visit: Visit) -> int:
    text = visit.text("page")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 7 else 0


def _wants_attention(task: Task) -> bool:
    return task.urgency <= 2 or task.overdue or (task.crew is None and task.kind != "contact")


def _grouped(tasks: Sequence[Task]) -> list[list[Task]]:
    """Forty people behind one blocked door are one line on the board."""
    groups: dict[object, list[Task]] = {}
    for task in tasks:
        is_crowd = task.kind in ("trapped", "no_room", "search", "contact")
        groups.setdefault((task.kind, task.zone) if is_crowd else task.number, []).append(task)
    return [sorted(group, key=lambda task: task.crew is None) for group in groups.values()]
