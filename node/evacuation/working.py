"""The picture that is being changed, with the record of its changes."""

from collections.abc import Collection, Set
from dataclasses import dataclass, field

from talaia.node.evacuation.routing import Ways
from talaia.node.evacuation.state import Changes, Picture, Said, Task


@dataclass(eq=False)
class Working(Picture):
    now: float = 0
    changes: Changes = field(default_factory=Changes)
    # Those whose task and messages have yet to be reviewed.
    touched: set[str] = field(default_factory=set)
    _ways: Ways | None = None

    @property
    def ways(self) -> Ways:
        blocked = self.situation.blocked.keys()
        if self._ways is None or self._ways.plan is not self.plan or self._ways.blocked != blocked:
            self._ways = Ways(self.plan, blocked)
        return self._ways

    def in_turn(self, ids: Set[str]) -> Collection[str]:
        """In a fixed order. For the whole ship, that of the list, which is the fastest to walk."""
        return self.states if len(ids) == len(self.states) else sorted(ids)

    def touch(self, id: str | None) -> None:
        if id is not None:
            self.touched.add(id)
            self.changes.people.add(id)

    def touch_task(self, task: Task) -> None:
        self.changes.tasks[task.number] = task
        self.touch(task.person)
        self.touch(task.crew)

    def say(
        self, thread: str, person: str | None, author: str, text: str, rule: str, nonce: str = ""
    ) -> None:
        self.situation.lines += 1
        said = Said(self.situation.lines, thread, person, author, text, rule, nonce)
        self.changes.lines.append(said)
