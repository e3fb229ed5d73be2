"""An evacuation in progress: the events that change it, and the settling that follows them.

An event changes facts and marks the people it concerns. `settle` then gives each of them a route,
a task if they need one, and whatever message now differs from the last that they were sent. Since
it compares and does not remember what it meant to do, settling twice sends nothing twice.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import Literal

from talaia.node.evacuation import dispatch, guidance, tasks
from talaia.node.evacuation.people import Person
from talaia.node.evacuation.plan import Plan
from talaia.node.evacuation.state import ACTIVATION, EMBARKATION, MUSTERING, WITNESSES, State
from talaia.node.evacuation.wording import Writer
from talaia.node.evacuation.working import Working
from talaia.wire.api.evacuation import BlockedZone
from talaia.wire.clock import timestamp

# The phase that each of the coordinator's statuses brings at once.
PHASE_OF_STATUS = (0, 1, MUSTERING, EMBARKATION, 8, 8)


@dataclass(eq=False)
class Muster(Working):
    # For each person to be reviewed, the event that the route rules are told of.
    _events: dict[str, str] = field(default_factory=dict)
    _writer: Writer | None = None
    _marks: dict[tuple[str, str], str] | None = None

    @property
    def writer(self) -> Writer:
        if self._writer is None or not self._writer.serves(self):
            self._writer = Writer(self.plan, self.policy)
        return self._writer

    def fork(self) -> "Muster":
        """A copy of a settled muster, to try something on."""
        return Muster(
            self.plan,
            self.policy,
            copy(self.situation),
            dict(self.people),
            {id: copy(state) for id, state in self.states.items()},
            {number: copy(task) for number, task in self.tasks.items()},
            dict(self.inbox),
            dict(self.task_about),
            dict(self.task_held),
            _writer=self._writer,
        )

    def identify(self, mark: str, kind: Literal["bracelet", "device"]) -> str | None:
        """Whose bracelet or device this is. A system that knows people's IDs may send those."""
        if self._marks is None:
            self._marks = {}
            for person in self.people.values():
                self._note_marks(person)
        id = self._marks.get((kind, mark.lower()), mark)
        return id if id in self.people else None

    def register(self, person: Person, link: str = "") -> None:
        """Add someone, or change their record. What is known of their whereabouts is kept."""
        known = self.people.get(person.id)
        if known == person:
            return
        self.people[person.id] = person
        if known is not None:
            self._marks = None
        if self._marks is not None:
            self._note_marks(person)
        if known is None:
            self.states[person.id] = State(link, self.plan.find(person.zone))
        elif self.states[person.id].located_by == "manifest":
            self.states[person.id].zone = self.plan.find(person.zone)
        self.changes.registered.add(person.id)
        self._events[person.id] = "profile_completed" if known is None else "position_changed"
        self.touch(person.id)

    def remove(self, id: str) -> None:
        if task := self.task_of(id):
            tasks.close(self, task, "cancelled")
        if job := self.job_of(id):
            tasks.release(self, job)
        del self.people[id], self.states[id]
        self.inbox.pop(id, None)
        self._events.pop(id, None)
        self.touched.discard(id)
        self._marks = None
        self.changes.removed.add(id)

    def use_plan(self, plan: Plan) -> None:
        self.plan, now = plan, self.situation
        now.blocked = {zone: entry for zone, entry in now.blocked.items() if zone in plan.zones}
        now.signals = {}
        for id, state in self.states.items():
            state.zone, state.located_by = plan.find(self.people[id].zone), "manifest"
            state.tracked = None
        for task in self.tasks.values():
            task.zone, task.path, task.diverted_by = plan.find(task.zone or ""), (), None
            self.touch_task(task)
        self.changes.announcing = True
        self._review(self.people, "profile_completed")

    def set_status(self, status: int, emergency: str | None, drill: bool) -> None:
        now = self.situation
        if (now.status, now.emergency, now.drill) == (status, emergency, drill):
            return
        if status and not now.status:
            self._begin()
        elif now.status and not status:
            self._stand_down()
        # People who have been sent to their stations are not left there without a word.
        phase = max(1, min(now.phase, MUSTERING)) if status == 1 else PHASE_OF_STATUS[status]
        is_first = now.phase == 0
        now.status, now.emergency, now.drill = status, emergency, drill
        self.set_phase(phase)
        if is_first and phase == 1:
            tasks.report_zone(self, "hazard_reported", None)

    def set_phase(self, phase: int) -> None:
        self.situation.phase = phase
        self.changes.announcing = True
        self._review(self.people, "profile_completed")

    def set_blocked(self, zone: str, blocked: bool, by: str = "", rule: str = "") -> None:
        now = self.situation
        if blocked == (zone in now.blocked):
            return
        if blocked:
            entry = BlockedZone(zone, by, rule, timestamp(self.now), now.phase)
            now.blocked = now.blocked | {zone: entry}
        else:
            now.blocked = {other: entry for other, entry in now.blocked.items() if other != zone}
        doors = self.plan.neighbours[zone]
        concerned = [
            id
            for id, state in self.states.items()
            if zone in state.path or not state.path or state.zone in doors
        ]
        self._review([*concerned, *self.task_held], "zones_changed")

    def move(self, id: str, zone: str, source: str) -> None:
        state = self.states[id]
        is_confirmation = source in WITNESSES and source != state.located_by and not state.mustered
        if zone != state.zone or is_confirmation:
            state.zone, state.located_by = zone, source
            self._review([id], "position_changed")

    def track(self, id: str, zone: str, at: float) -> None:
        state = self.states[id]
        if at < state.tracked_at:
            return
        state.tracked_at = at
        # A phone that was left in a cabin must not undo the crew's count at the station.
        if zone == state.tracked:
            return
        state.tracked = zone
        self.changes.people.add(id)
        # Those who leave their station for the boats must not be sent back to it.
        if not (state.mustered and self.situation.phase >= EMBARKATION):
            self.move(id, zone, "tracking")

    def settle(self) -> None:
        events, self._events = self._events, {}
        if self.situation.phase >= ACTIVATION:
            # Their state may have changed some other way: a task closed, a post taken.
            events = events | dict.fromkeys(sorted(self.touched - events.keys()), "")
            guidance.route(self, events)
        tasks.review(self)
        dispatch.send_crew(self)
        self.writer.tell(self, self.in_turn(self.touched))
        self.touched.clear()

    def _note_marks(self, person: Person) -> None:
        for kind, mark in (("bracelet", person.bracelet), ("device", person.device)):
            if mark and self._marks is not None:
                self._marks[kind, mark.lower()] = person.id

    def _review(self, ids: Iterable[str], event: str) -> None:
        events = dict.fromkeys(ids, event)
        self._events |= events
        self.touched.update(events)
        self.changes.people.update(events)

    def _begin(self) -> None:
        now = self.situation
        now.since, now.old_messages, now.old_lines = self.now, now.messages, now.lines
        now.signals = {}
        self.inbox.clear()
        for state in self.states.values():
            state.slots, state.stood_down, state.tracked, state.acts = (), False, None, 0
            if state.located_by != "manifest":
                state.located_by = "earlier"

    def _stand_down(self) -> None:
        now = self.situation
        now.blocked = {zone: entry for zone, entry in now.blocked.items() if not entry.phase}
        for task in list(self.tasks.values()):
            # Someone who has fallen during a drill is still on the floor when it ends.
            if not task.is_incident:
                tasks.close(self, task, "cancelled")
        for id, was in self.states.items():
            self.states[id] = State(
                link=was.link,
                zone=self.plan.find(self.people[id].zone),
                language=was.language,
                stood_down=bool(was.slots),
                lines=was.lines,
                unanswered=was.unanswered,
                version=was.version,
            )
            if self.task_of(id):
                self.states[id].zone, self.states[id].located_by = was.zone, "earlier"
