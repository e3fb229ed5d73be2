"""Crew tasks: opening, changing and closing them. A person has at most one that is open."""

from typing import Literal

from talaia.formats.rules import Values
from talaia.node.evacuation.facts import NeedFacts
from talaia.node.evacuation.policy import Eca
from talaia.node.evacuation.state import MUSTERING, Task
from talaia.node.evacuation.working import Working

# Alarms from bracelets that are nobody's could otherwise pile up without end.
MAX_ANONYMOUS_TASKS = 1000
MAX_NOTE_CHARS = 500


def review(muster: Working) -> None:
    """Make the tasks of those who were touched fit their state."""
    for id in sorted(muster.touched):
        state, task = muster.states[id], muster.task_of(id)
        if task is None or not task.is_incident:
            rule = _standing_rule(muster, id)
            if rule is not None:
                task = _open(muster, rule, id, task)
            elif task is not None:
                close(muster, task, "done" if not state.is_missing else "cancelled")
                continue
        if task is None:
            continue
        muster.touch(task.crew)
        if task.zone != state.zone:
            task.zone = state.zone
            muster.touch_task(task)
        if (job := muster.job_of(id)) and not muster.is_on_duty(id):
            release(muster, job)


def report_person(
    muster: Working, event: str, id: str | None, facts: Values | None = None, note: str = ""
) -> Task | None:
    """An incident takes the place of a standing task, and keeps its crew."""
    rule = muster.policy.first("open_task", event, facts or {})
    if rule is None:
        return None
    if id is not None:
        task = muster.task_of(id)
    else:
        anonymous = [t for t in muster.tasks.values() if t.is_incident and t.person is None]
        task = next((each for each in anonymous if each.note == note[:MAX_NOTE_CHARS]), None)
        if task is None and len(anonymous) >= MAX_ANONYMOUS_TASKS:
            return None
    if task is None or not task.is_incident or rule.then.urgency < task.urgency:
        task = _open(muster, rule, id, task)
    return _noted(muster, task, note)


def report_zone(
    muster: Working, event: str, zone: str | None, facts: Values | None = None, note: str = ""
) -> Task | None:
    rule = muster.policy.first("open_task", event, facts or {})
    if rule is None:
        return None
    alike = [task for task in muster.tasks.values() if task.kind == rule.then.kind]
    task = next((each for place in (zone, None) for each in alike if each.zone == place), None)
    task = _open(muster, rule, None, task)
    if task.zone != zone:
        task.zone = zone
        muster.touch_task(task)
    return _noted(muster, task, note)


def release(muster: Working, task: Task) -> None:
    """Take a task from its crew member."""
    muster.touch_task(task)
    muster.task_held.pop(task.crew or "", None)
    task.state, task.crew, task.crew_rule = "open", None, ""
    task.path, task.diverted_by, task.overdue = (), None, False


def close(muster: Working, task: Task, state: Literal["done", "cancelled"]) -> None:
    muster.touch_task(task)
    muster.task_held.pop(task.crew or "", None)
    muster.task_about.pop(task.person or "", None)
    del muster.tasks[task.number]
    task.state, task.overdue = state, False


def _standing_rule(muster: Working, id: str) -> Eca | None:
    person, state = muster.people[id], muster.states[id]
    if muster.situation.phase < MUSTERING or state.mustered:
        return None
    facts = NeedFacts(
        type=person.type,
        profile=muster.policy.profile(person.health).assignment,
        position_known=state.zone is not None,
        in_blocked_zone=state.zone in muster.situation.blocked,
        has_route=bool(state.path),
        reachable=bool(state.path or (state.zone and muster.ways.reaches_a_station(state.zone))),
        at_post=state.at_post,
    )
    return muster.policy.deciding("open_task", "routed", facts)


def _open(muster: Working, rule: Eca, person: str | None, task: Task | None) -> Task:
    """A new task, or `task` as this rule would have it."""
    kind, urgency, one_crew_per_zone = rule.then
    if task is None:
        muster.situation.tasks = number = muster.situation.tasks + 1
        task = Task(number=number, kind=kind, rule="", urgency=0, opened=muster.now, person=person)
        muster.tasks[number] = task
        if person is not None:
            muster.task_about[person], task.zone = number, muster.states[person].zone
    if task.rule != rule.id:
        task.kind, task.rule, task.urgency = kind, rule.id, urgency
        task.one_crew_per_zone = one_crew_per_zone
        muster.touch_task(task)
    return task


def _noted(muster: Working, task: Task, note: str) -> Task:
    if note and task.note != note[:MAX_NOTE_CHARS]:
        task.note = note[:MAX_NOTE_CHARS]
        muster.touch_task(task)
    return task
