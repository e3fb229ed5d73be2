"""Crew tasks: opening, changing and closing them. A person has at most one that is open."""

import functools
from typing import Literal

from talaia.formats.rules import Values
from talaia.node.evacuation.facts import NeedFacts
from talaia.node.evacuation.people import Health
from talaia.node.evacuation.policy import Eca
from talaia.node.evacuation.state import MUSTERING, Task
from talaia.node.evacuation.working import Working

# Alarms from bracelets that are nobody's could otherwise pile up without end.
MAX_ANONYMOUS_TASKS = 1000
MAX_NOTE_CHARS = 500


def review(muster: Working) -> None:
    """Make the tasks of those who were touched fit their state."""
    rules = _standing_rules(muster)
    for id in sorted(rules.keys() | (muster.touched & muster.task_about.keys())):
        state, task = muster.states[id], muster.task_of(id)
        if task is None or not task.is_incident:
            rule = rules.get(id)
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


def _standing_rules(muster: Working) -> dict[str, Eca]:
    """For those of the touched who are to have a task, the rule that says so."""
    if muster.situation.phase < MUSTERING:
        return {}
    policy, blocked, rules = muster.policy, muster.situation.blocked, {}

    @functools.cache
    def decide(crew: bool, health: Health, *position: bool) -> Eca | None:
        type, profile = "crew" if crew else "passenger", policy.profile(health).assignment
        return policy.deciding("open_task", "routed", NeedFacts(type, profile, *position))

    for id in muster.in_turn(muster.touched):
        person, state = muster.people[id], muster.states[id]
        if state.mustered:
            continue
        zone, has_route = state.zone, bool(state.path)
        reachable = has_route or (zone is not None and muster.ways.reaches_a_station(zone))
        position = zone is not None, zone in blocked, has_route, reachable, state.at_post
        if (rule := decide(person.crew, person.health, *position)) is not None:
            rules[id] = rule
    return rules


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
