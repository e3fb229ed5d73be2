"""What the evacuation says on the ship's topics, and the counts that go ashore."""

from collections.abc import Iterator

from talaia.formats.ship.people import (
    CrewMember,
    Incident,
    PameasNotification,
    SmartBraceletPameasEvacMsg,
)
from talaia.formats.ship.topics import Message
from talaia.node.evacuation.facts import ZONE_TASKS
from talaia.node.evacuation.state import Draft, Picture, Task
from talaia.node.evacuation.working import Working
from talaia.wire.api.evacuation import Board

OWN_NOTIFICATION = "talaia-task-"
_STATUS = {"open": "OPEN", "done": "CLOSED", "cancelled": "CLOSED"}
_MOST_LISTED = 50


def messages(muster: Working, before: Picture) -> Iterator[Message]:
    broadcast: set[str] = set()
    for id, sent in muster.changes.sent():
        if not (draft := sent.draft).bracelet:
            continue
        if draft.broadcast and muster.changes.announcing:
            if draft.bracelet not in broadcast:
                broadcast.add(draft.bracelet)
                yield _to_bracelet(draft, None)
        elif bracelet := muster.people[id].bracelet:
            yield _to_bracelet(draft, bracelet)
    for number, task in muster.changes.tasks.items():
        was = before.tasks.get(number)
        if was is None or _essence(was) != _essence(task):
            yield _notification(muster, task)


def for_the_shore(board: Board) -> dict[str, object]:
    """Numbers, and the names of places. Nothing here is about any one person."""
    counts = board.counts
    stations = [
        f"{station.name}: {station.mustered} of {station.expected}"
        + (" (blocked)" if station.blocked else "")
        for station in board.stations
    ]
    return {
        "People aboard": counts.aboard,
        "People mustered": counts.mustered,
        "Crew at their posts": counts.at_post,
        "People not yet mustered": counts.missing,
        "People waiting for help": counts.waiting,
        "People cut off": counts.cut_off,
        "People with no known position": counts.unlocated,
        "Open crew tasks": counts.tasks,
        "Blocked zones": len(board.blocked),
        "Muster stations": "; ".join(stations[:_MOST_LISTED]),
    }


def _to_bracelet(draft: Draft, bracelet: str | None) -> Message:
    more = {"messageObject": draft.object, "rule": draft.rule}
    if bracelet is not None:
        more |= {"text": draft.text, "language": draft.language}
    return SmartBraceletPameasEvacMsg(
        message_code=draft.bracelet, bracelet_id=bracelet, broadcast=not bracelet, extra=more
    )


def _essence(task: Task) -> tuple[object, ...]:
    return task.kind, task.state, task.crew, task.zone


def _notification(picture: Picture, task: Task) -> Message:
    person, crew = (picture.people.get(id or "") for id in (task.person, task.crew))
    details = {"kind": task.kind, "geofence": task.zone, "personalID": task.person}
    assigned = [
        CrewMember(
            id=member.id,
            name=member.name or None,
            emergency_role=member.duty or None,
            hashed_mac_address=member.device or None,
        )
        for member in filter(None, [crew])
    ]
    return PameasNotification(
        type="ZONE_ISSUE" if task.kind in ZONE_TASKS else "PASSENGER_ISSUE",
        id=f"{OWN_NOTIFICATION}{task.number}",
        incident=Incident(passenger_name=(person and person.name) or None, extra=details),
        assigned_crew_members=assigned,
        status=_STATUS.get(task.state, "ASSIGNED"),
        extra={"step": task.state, "rule": task.rule, "drill": picture.situation.drill},
    )
