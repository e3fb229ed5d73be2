"""What the bridge, the crew and the passengers do. Each refuses before it changes anything."""

from collections.abc import Sequence

from msgspec.structs import replace

from talaia.formats.errors import quoted
from talaia.formats.tables import clean_cell
from talaia.node.evacuation import dispatch, tasks
from talaia.node.evacuation.facts import STANDING_TASKS
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.people import Person, new_link
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.state import (
    ACTIVATION,
    CREW_THREADS,
    PRIVATE,
    REPORTS,
    Picture,
    Task,
    private_thread,
)
from talaia.node.evacuation.wording import is_composed
from talaia.wire.api import evacuation as api
from talaia.wire.errors import BadRequest, Conflict, Forbidden, NotFound

# Named in place of a rule where an officer chose the crew.
BY_HAND = "bridge"
_MOST_NAMED = 20


def zone_called(plan: Plan, text: str) -> str:
    if (zone := plan.find(text)) is None:
        raise BadRequest(f"The plan has no zone {quoted(text)}.{plan.suggestion(text)}")
    return zone


def known(picture: Picture, id: str) -> Person:
    if id.strip() not in picture.people:
        raise NotFound(f"Nobody aboard has the ID {quoted(id)}. See `talaia evacuation people`.")
    return picture.people[id.strip()]


def require_calm(picture: Picture, what: str) -> None:
    if picture.situation.status:
        raise Conflict(f"{what} during an emergency. End it with `talaia ship declare normal`.")


def replace_plan(muster: Muster, plan: Plan) -> list[str]:
    if muster.plan.zones:
        require_calm(muster, "The plan cannot be changed")
    muster.use_plan(plan)
    lost = [id for id, state in muster.states.items() if state.zone is None]
    return [f"The plan has no zone for {_some(lost)}, so the crew must find them."] if lost else []


def replace_manifest(muster: Muster, people: Sequence[Person]) -> list[str]:
    warnings, listed = [], {person.id: person for person in people}
    absent = [id for id in muster.people if id not in listed]
    if absent and muster.situation.status:
        warnings.append(f"Nobody is taken off the list in an emergency. Kept: {_some(absent)}.")
    elif absent:
        warnings.append(f"Not in this manifest, and so taken off the list: {_some(absent)}.")
        for id in absent:
            muster.remove(id)
    # An ID that has passed to someone else must not show them to the holder of the old card.
    renamed = [
        id for id in listed if id in muster.people and muster.people[id].name != listed[id].name
    ]
    if renamed and not muster.situation.status:
        warnings.append(f"The name has changed, so print a new card for {_some(renamed)}.")
        for id in renamed:
            muster.remove(id)
    listed_marks = {mark.lower() for person in people for mark in (person.bracelet, person.device)}
    for person in people:
        if was := muster.people.get(person.id):
            # They may have come by `pameas-person`, and an alarm must still find its owner.
            marks = {"bracelet": was.bracelet, "device": was.device}
            kept = {
                kind: mark
                for kind, mark in marks.items()
                if not getattr(person, kind) and mark.lower() not in listed_marks
            }
            muster.register(replace(person, **kept))
        else:
            muster.register(person, new_link())
    return warnings


def renew_link(muster: Muster, id: str) -> None:
    id = known(muster, id).id
    muster.states[id].link = new_link()
    muster.touch(id)


def advance(muster: Muster, phase: int) -> None:
    now = muster.situation
    if now.status != 1 and now.phase != phase:
        raise Conflict(
            "Phases are stepped through by hand only while the ship's status is 1 (assessment). "
            "Otherwise the status sets them: see `talaia ship declare`."
        )
    if phase < now.phase:
        raise Conflict(f"The evacuation is already in phase {now.phase}, and does not go back.")
    muster.set_phase(phase)


def place(muster: Muster, ids: Sequence[str], zone: str | None, source: str) -> None:
    people = [known(muster, id) for id in ids]
    named = None if zone is None else zone_called(muster.plan, zone)
    places = {person.id: named or muster.states[person.id].station for person in people}
    if lost := [id for id, found in places.items() if found is None]:
        raise BadRequest(f"There is no station yet for {_some(lost)}. Name the zone.")
    for id, found in places.items():
        muster.move(id, found or "", source)


def report(muster: Muster, order: api.Report) -> Task:
    note = clean_cell(order.note)
    if order.kind == "help":
        if order.person is None:
            raise BadRequest("Name the person who needs help.")
        id = known(muster, order.person).id
        if order.zone is not None:
            muster.move(id, zone_called(muster.plan, order.zone), "bridge")
        task = tasks.report_person(muster, "help_asked", id, note=note)
    elif not muster.situation.status:
        raise Conflict("There is no emergency. Begin with `talaia ship declare assessment`.")
    else:
        zone = zone_called(muster.plan, order.zone or "")
        task = tasks.report_zone(muster, f"{order.kind}_reported", zone, note=note)
    if task is None:
        raise Conflict("The ship's evacuation policy has no rule for this.")
    return task


def direct(muster: Muster, order: api.TaskOrder) -> Task:
    task = muster.tasks.get(order.number)
    if task is None:
        raise NotFound(f"There is no open task {order.number}. See `talaia evacuation tasks`.")
    if order.crew is not None and (id := known(muster, order.crew).id) != task.crew:
        if not muster.is_on_duty(id) or id == task.person:
            raise Conflict(f"{quoted(id)} is not a crew member who is free to go.")
        dispatch.give(muster, task, id, BY_HAND)
    if order.step is not None:
        take_step(muster, task, order.step, order.station, "bridge")
    return task


def take_step(muster: Muster, task: Task, step: api.Step, station: str | None, source: str) -> None:
    if step == "done":
        _finish(muster, task, station, source)
    elif task.crew is None:
        raise Conflict("Nobody has this task yet. Give it to a crew member first.")
    elif step == "decline":
        task.passed += (task.crew,)
        tasks.release(muster, task)
    elif task.state != "reached":
        task.state, task.overdue = "accepted" if step == "accept" else "reached", False
        muster.states[task.crew].silent = False
        muster.touch_task(task)


def confirm_post(muster: Muster, id: str) -> None:
    if not muster.people[id].crew or muster.situation.phase < ACTIVATION:
        raise Conflict("Only crew who have been called to their posts can confirm one.")
    if not muster.states[id].at_post:
        muster.states[id].at_post = True
        muster.touch(id)
        _feed_back(muster, id, "4.3", None)


def threads_of(picture: Picture, id: str) -> list[str]:
    """The conversations in which this person takes part."""
    person, objects = picture.people[id], picture.policy.objects
    shared = [
        name
        for name in (CREW_THREADS if person.crew else ())
        if name in objects and is_composed(objects[name], picture.situation.phase, person.duty)
    ]
    return [private_thread(id), *shared]


def speak(
    muster: Muster, thread: str, text: str, id: str | None, author: str, nonce: str = ""
) -> None:
    """`id` is None for the bridge."""
    if not (text := clean_cell(text)):
        raise BadRequest("The message is empty.")
    if id is not None and thread not in threads_of(muster, id):
        raise Forbidden("You are not in that conversation.")
    if thread.startswith(PRIVATE):
        about = known(muster, thread.removeprefix(PRIVATE)).id
        thread, muster.states[about].unanswered = private_thread(about), id is not None
    elif thread in CREW_THREADS:
        about, muster.situation.crew_line = id or "", muster.situation.lines + 1
    else:
        raise BadRequest(f"A conversation is {', '.join(CREW_THREADS)}, or {PRIVATE}ID.")
    if about:
        muster.states[about].lines += 1
        muster.touch(about)
    rule = muster.policy.objects.get(thread if thread in CREW_THREADS else "8.5")
    muster.say(thread, id, author, text, rule.id if rule else "", nonce)


def _finish(muster: Muster, task: Task, station: str | None, source: str) -> None:
    crew = task.crew
    if task.kind == "contact" and task.person is not None:
        confirm_post(muster, task.person)
    elif task.kind in STANDING_TASKS and task.person is not None:
        # Such a task ends only with its person at a station, or they would be left to nobody.
        zone = muster.plan.find(station or muster.states[task.person].station or "")
        if zone not in muster.plan.stations or zone in muster.situation.blocked or zone is None:
            raise BadRequest("Name the open muster station to which they were brought.")
        for id in filter(None, (task.person, crew)):
            muster.move(id, zone, source)
    if crew is not None:
        _feed_back(muster, crew, "1.3" if task.kind == "hazard" else "8.3", task)
    tasks.close(muster, task, "done")


def _feed_back(muster: Muster, id: str, object: str, task: Task | None) -> None:
    if worded := muster.writer.report(muster, id, object, task):
        muster.say(REPORTS, id, muster.people[id].name or id, *worded)


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(ids[:_MOST_NAMED]) + more
