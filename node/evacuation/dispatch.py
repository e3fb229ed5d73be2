"""Which crew member goes to which task: by role, distance and language, all counted in metres."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from talaia.node.evacuation import tasks
from talaia.node.evacuation.policy import CONFIRM_WITHIN_S
from talaia.node.evacuation.routing import Search
from talaia.node.evacuation.state import Task, ahead
from talaia.node.evacuation.working import Working

# Anyone who can get there comes before anyone who cannot, or whose position is not known.
NO_WAY_METRES = 10_000
SILENT_METRES = 500
# After this many, a task stays where it is, shown as overdue, for the bridge to settle.
MAX_PASSES = 3
# A task that loses its crew may take another's, once for each level of urgency.
_MOST_ROUNDS = 10


class _Sort(NamedTuple):
    duty: str
    languages: tuple[str, ...]
    silent: bool


class _Pool:
    """Crew by zone and sort, so that choosing one does not cost more on a ship with more crew."""

    def __init__(self, muster: Working, ids: Iterable[str]) -> None:
        self._muster = muster
        self._at: dict[str | None, dict[_Sort, list[str]]] = defaultdict(dict)
        self._duties: Counter[str] = Counter()
        for id in ids:
            self.add(id)

    def add(self, id: str) -> None:
        person, state = self._muster.people[id], self._muster.states[id]
        sort = _Sort(person.duty, person.languages or ("en",), state.silent)
        self._at[state.zone].setdefault(sort, []).append(id)
        self._duties[person.duty] += 1

    def take(self, task: Task) -> str | None:
        muster = self._muster
        rules = {duty: muster.policy.sending(task.kind, duty) for duty in +self._duties}
        sendings = {duty: rule.then for duty, rule in rules.items() if rule}
        if not sendings:
            return None
        least = min(sending.extra_metres for sending in sendings.values())
        spoken = set(muster.people[task.person].languages or ("en",)) if task.person else None
        best, chosen = math.inf, None
        for metres, zone in self._nearest_first(task.zone):
            if metres + least >= best:
                break
            for sort, ids in self._at[zone].items() if zone in self._at else ():
                if (sending := sendings.get(sort.duty)) is None:
                    continue
                cost = metres + sending.extra_metres + SILENT_METRES * sort.silent
                if spoken is not None and spoken.isdisjoint(sort.languages):
                    cost += sending.language_metres
                if cost < best:
                    willing = (id for id in ids if id not in task.passed and id != task.person)
                    if (id := next(willing, None)) is not None:
                        best, chosen = cost, (id, zone, sort)
        if chosen is None:
            return None
        id, zone, sort = chosen
        self._at[zone][sort].remove(id)
        if not self._at[zone][sort]:
            del self._at[zone][sort]
        self._duties[sort.duty] -= 1
        return id

    def _nearest_first(self, goal: str | None) -> Iterator[tuple[float, str | None]]:
        if goal is None:
            yield from zip(itertools.repeat(0.0), list(self._at))
            return
        plan = self._muster.plan
        yield from Search(plan, self._muster.situation.blocked.keys(), goal).outwards()
        for metres, zone in Search(plan, frozenset(), goal).outwards():
            yield NO_WAY_METRES + metres, zone
        yield from zip(itertools.repeat(2.0 * NO_WAY_METRES), list(self._at))


def send_crew(muster: Working) -> None:
    """Give waiting tasks to free crew, the most urgent first, and keep every job's way good."""
    for _ in range(_MOST_ROUNDS):
        waiting = [task for task in muster.tasks.values() if _wants_crew(task)]
        waiting.sort(key=lambda task: (task.urgency, task.number))
        if not (waiting and _assign(muster, waiting)):
            break
    for id in muster.touched & muster.task_held.keys():
        _find_way(muster, muster.tasks[muster.task_held[id]], id)


def give(muster: Working, task: Task, id: str, rule: str) -> None:
    for held in (task, muster.job_of(id)):
        if held is not None and held.crew is not None:
            tasks.release(muster, held)
    task.state, task.crew, task.crew_rule = "assigned", id, rule
    task.confirm_by = muster.now + time_to_confirm(muster, task, id)
    muster.task_held[id] = task.number
    muster.touch_task(task)


def time_to_confirm(muster: Working, task: Task, id: str) -> float:
    rule = muster.policy.sending(task.kind, muster.people[id].duty)
    return float(rule.then.confirm_within_s) if rule else CONFIRM_WITHIN_S


def is_late(task: Task, now: float) -> bool:
    return task.state == "assigned" and not task.overdue and task.confirm_by <= now


def mark_overdue(muster: Working) -> None:
    for task in muster.tasks.values():
        if task.crew is not None and is_late(task, muster.now):
            task.overdue = muster.states[task.crew].silent = True
            muster.touch_task(task)


def _wants_crew(task: Task) -> bool:
    return task.crew is None or (task.overdue and len(task.passed) < MAX_PASSES)


def _assign(muster: Working, waiting: list[Task]) -> bool:
    """True if that has left a task without its crew, or freed a crew member."""
    has_moved = False
    crew = (id for id, person in muster.people.items() if person.crew)
    free = _Pool(
        muster, (id for id in crew if id not in muster.task_held and muster.is_on_duty(id))
    )
    held = [muster.tasks[number] for number in muster.task_held.values()]
    attended = {(task.kind, task.zone) for task in held if task.one_crew_per_zone}
    for urgency, alike in itertools.groupby(waiting, lambda task: task.urgency):
        # Someone who has not yet set off for a less urgent task can be sent to this one instead.
        unstarted = (t.crew for t in held if t.state == "assigned" and t.urgency > urgency)
        spare = _Pool(muster, filter(None, unstarted))
        for task in alike:
            if task.one_crew_per_zone and task.crew is None and (task.kind, task.zone) in attended:
                continue
            id = free.take(task) or (None if task.crew else spare.take(task))
            rule = id and muster.policy.sending(task.kind, muster.people[id].duty)
            if id and rule:
                has_moved |= task.crew is not None or id in muster.task_held
                task.passed += (task.crew,) if task.crew else ()
                give(muster, task, id, rule.id)
                attended.add((task.kind, task.zone))
    return has_moved


def _find_way(muster: Working, task: Task, id: str) -> None:
    zone, blocked = muster.states[id].zone, muster.situation.blocked
    if task.state == "accepted" and task.person is not None and zone and zone == task.zone:
        task.state = "reached"
        muster.touch_task(task)
    left = ahead(task.path, zone)
    obstacle = next((step for step in left[1:-1] if step in blocked), None)
    if task.state == "reached" or (left and left[-1] == task.zone and obstacle is None):
        return
    path: tuple[str, ...] = ()
    if zone is not None and task.zone is not None:
        search = Search(muster.plan, blocked.keys(), task.zone)
        if any(found == zone for _, found in search.outwards()):
            path = search.path(zone)
    if path != task.path:
        task.path, task.diverted_by = path, obstacle
        muster.touch_task(task)
