"""All that one person's messages depend on. People who are alike in it are told the same."""

from collections.abc import Container, Hashable

from msgspec import Struct

from talaia.node.evacuation.facts import MessageFacts
from talaia.node.evacuation.people import Person
from talaia.node.evacuation.routing import Path
from talaia.node.evacuation.state import Picture, State, Task


class Job(Struct, frozen=True, gc=False):
    kind: str
    zone: str | None
    who: str
    languages: tuple[str, ...]
    needs: tuple[str, ...]
    note: str


NO_JOB = Job("none", None, "", (), (), "")


class Case(Struct, frozen=True, gc=False):
    facts: MessageFacts
    on_duty: bool
    stood_down: bool
    duty: str
    language: str
    emergency: str | None
    path: Path = ()
    blocked: str | None = None
    refuge: str | None = None
    post: str = ""
    job: Job = NO_JOB


def likeness(person: Person, state: State, blocked: Container[str]) -> Hashable:
    """For people with no task and no job: equal if their cases differ only in the path."""
    zone, path = state.zone, state.path
    return (
        zone is None,
        zone in blocked,
        path[-1] == zone if path else None,
        state.diverted_by,
        state.refuge,
        state.mustered,
        state.at_post,
        state.stood_down,
        state.language,
        person.languages,
        person.crew,
        person.duty,
        person.post,
        person.medical,
        person.mobility,
        person.pregnancy,
    )


def case_of(picture: Picture, id: str) -> Case:
    person, state, now = picture.people[id], picture.states[id], picture.situation
    task = picture.task_of(id) if id in picture.task_about else None
    job = picture.job_of(id) if id in picture.task_held else None
    path, diverted_by = picture.way_of(id) if job else (state.path, state.diverted_by)
    is_escorting = job is not None and job.state == "reached"
    place = state
    if job and job.person and is_escorting:
        # Crew who have reached someone are where that person is, unless they are seen elsewhere.
        theirs = picture.states[job.person]
        place = theirs if state.located_by != "tracking" or state.zone == theirs.zone else state
    facts = MessageFacts(
        now.phase,
        now.drill,
        person.type,
        picture.assignment_of(id),
        "visually_impaired" in person.mobility,
        state.zone is not None,
        place.zone in now.blocked,
        bool(path),
        place.refuge is not None,
        diverted_by is not None,
        bool(state.path) and state.zone == state.path[-1],
        state.mustered,
        state.at_post,
        task.kind if task else "none",
        task is not None and task.is_incident,
        task is not None and task.is_confirmed,
        job.kind if job else "none",
        job is not None and job.zone is not None,
        is_escorting,
    )
    return Case(
        facts,
        person.crew and picture.is_on_duty(id),
        state.stood_down,
        person.duty,
        state.language or person.language,
        now.emergency,
        path,
        diverted_by,
        place.refuge,
        person.post,
        NO_JOB if job is None else job_of(picture, job),
    )


def job_of(picture: Picture, task: Task) -> Job:
    if task.person is None:
        return Job(task.kind, task.zone, "", (), (), task.note)
    person = picture.people[task.person]
    who = f"{person.name} ({person.id})" if person.name else person.id
    needs = tuple(picture.needs_of(person.id))
    return Job(task.kind, task.zone, who, person.languages, needs, task.note)
