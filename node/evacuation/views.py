"""A picture of the evacuation as the API shows it."""

import functools
from collections import Counter

from talaia.naming.text import fold
from talaia.node.evacuation.state import ACTIVATION, Picture, Sent, Task, ahead
from talaia.wire.api import evacuation as api
from talaia.wire.clock import timestamp


@functools.lru_cache(1)
def board(picture: Picture) -> api.Board:
    now, plan, states = picture.situation, picture.plan, picture.states.values()
    missing = [state for state in states if state.is_missing]
    expected = Counter([state.path[-1] for state in states if state.path])
    mustered = Counter([state.zone for state in states if state.mustered])
    zones = Counter([state.zone for state in missing])
    crew, tasks = sum([p.crew for p in picture.people.values()]), picture.tasks.values()
    # A crowd behind one blocked door is meant to share a crew member.
    attended = {(t.kind, t.zone) for t in tasks if t.crew is not None and t.one_crew_per_zone}
    counts = api.Counts(
        aboard=len(states),
        passengers=len(states) - crew,
        crew=crew,
        mustered=mustered.total(),
        at_post=len(states) - mustered.total() - len(missing),
        missing=len(missing),
        waiting=sum(task.person is not None and task.kind != "contact" for task in tasks),
        cut_off=sum(task.kind == "trapped" for task in tasks),
        unlocated=zones[None],
        tasks=len(tasks),
        tasks_unassigned=sum(t.crew is None and (t.kind, t.zone) not in attended for t in tasks),
    )
    stations = [
        api.StationCount(
            id=id,
            name=plan.name(id),
            capacity=plan.zones[id].capacity,
            expected=expected[id],
            mustered=mustered[id],
            blocked=id in now.blocked,
        )
        for id in plan.stations
    ]
    return api.Board(
        phase=now.phase,
        phase_name=api.PHASE_NAMES[now.phase],
        emergency=now.emergency,
        drill=now.drill,
        since=timestamp(now.since) if now.phase else None,
        has_plan=bool(plan.zones),
        counts=counts,
        stations=stations,
        blocked=list(now.blocked.values()),
        zones={zone: count for zone, count in zones.items() if zone is not None},
        unanswered=sum([state.unanswered for state in states]),
    )


def people(picture: Picture, query: api.PeopleQuery, with_care: bool) -> api.People:
    """By name, after those whose position is not known and, with care, those who have a task."""
    words = fold(query.text).split()
    found = [
        (
            not (with_care and id in picture.task_about),
            state.zone is not None,
            fold(person.name),
            id,
        )
        for id, person in picture.people.items()
        if ((state := picture.states[id]).is_missing or not query.missing)
        and (state.unanswered or not query.unanswered)
        and query.zone in (None, state.zone)
        and query.station in (None, state.station)
        and query.crew in (None, person.crew)
        and all(word in fold(f"{person.name} {id}") for word in words)
    ]
    page = sorted(found)[query.offset :][: query.limit]
    return api.People(len(found), [aboard(picture, id, with_care) for *_, id in page])


def aboard(picture: Picture, id: str, with_care: bool) -> api.Aboard:
    person, state = picture.people[id], picture.states[id]
    return api.Aboard(
        id=id,
        name=person.name,
        type=person.type,
        language=picture.language_of(id),
        zone=state.zone,
        located_by=state.located_by,
        station=state.station,
        mustered=state.mustered,
        at_post=state.at_post,
        care=care(picture, id) if with_care else None,
    )


def care(picture: Picture, id: str) -> api.Care:
    state, task = picture.states[id], picture.task_of(id)
    told = picture.current(id).get("instruction")
    rules = {
        "profile": picture.policy.profile(picture.people[id].health).rule,
        "route": state.route_rule if picture.situation.phase >= ACTIVATION else "",
        "task": task and task.rule,
        "helper": task and task.crew_rule,
        "instruction": told and told.draft.rule,
    }
    return api.Care(
        assignment=picture.assignment_of(id),
        needs=[picture.policy.word(need, "en") for need in picture.needs_of(id)],
        path=ahead(state.path, state.zone),
        refuge=state.refuge,
        task=task.kind if task else None,
        helper=task.crew if task else None,
        instruction=told.draft.text if told else None,
        rules={result: rule for result, rule in rules.items() if isinstance(rule, str) and rule},
    )


def tasks(picture: Picture, unattended: bool = False) -> list[api.Task]:
    """The most urgent first, and among equals those that nobody has confirmed."""
    found = [
        t
        for t in picture.tasks.values()
        if not unattended or (t.is_incident and not t.is_confirmed)
    ]
    found.sort(
        key=lambda t: (t.urgency, t.is_confirmed, t.crew is not None and not t.overdue, t.number)
    )
    return [task_view(picture, task) for task in found]


def task_view(picture: Picture, task: Task) -> api.Task:
    person, crew = (picture.people.get(id or "") for id in (task.person, task.crew))
    needs = picture.needs_of(person.id) if person else []
    return api.Task(
        number=task.number,
        kind=task.kind,
        urgency=task.urgency,
        state=task.state,
        overdue=task.overdue,
        zone=task.zone,
        person=task.person,
        person_name=person.name if person else "",
        needs=[picture.policy.word(need, "en") for need in needs],
        crew=task.crew,
        crew_name=crew.name if crew else "",
        note=task.note,
        opened=timestamp(task.opened),
        rule=task.rule,
        crew_rule=task.crew_rule,
    )


def message(sent: Sent) -> api.Message:
    draft = sent.draft
    return api.Message(
        number=sent.number,
        at=timestamp(sent.at),
        slot=draft.slot,
        object=draft.object,
        type=draft.type,
        rule=draft.rule,
        language=draft.language,
        text=draft.text,
        path=draft.path,
        speech=draft.speech,
        vibration=draft.vibration,
    )
