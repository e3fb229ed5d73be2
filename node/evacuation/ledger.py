"""Keeps the evacuation in memory and in the database as one.

A change is made to the `Muster` and saved in the same transaction as its cause, with the messages
that follow from it. Each save writes a new random revision to both. If the transaction is undone,
the two differ, and the next change begins by loading the database's.

Readers never see the `Muster`. They get a `Picture` that is replaced after each commit, so that
the board and thousands of phones cost the database nothing.
"""

import copy
import secrets
import time
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from talaia.node.evacuation import outlets, store
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.state import Changes, Picture
from talaia.node.ship.bus.bus import Bus
from talaia.node.ship.command.coordinator import Coordinator
from talaia.wire.api.evacuation import Effect
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import Refusal
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal

T = TypeVar("T")
K = TypeVar("K")
_REVISION = "evacuation_revision"


class Ledger:
    def __init__(self, database: Database, bus: Bus, coordinator: Coordinator) -> None:
        self._database, self._bus, self._coordinator = database, bus, coordinator
        self._muster: Muster | None = None
        self._revision = ""
        self._shown: Picture | None = None
        self.changed = Signal()
        # Called on the event loop with the new picture in place, and those whose page has changed.
        self.watchers: list[Callable[[Collection[str]], object]] = []

    @property
    def picture(self) -> Picture:
        """As of the last commit. There is one from the first change on."""
        assert self._shown is not None
        return self._shown

    def current(self, tx: Transaction) -> Muster:
        """For the writing thread only."""
        revision = read_state(tx, _REVISION, "")
        if self._muster is None or self._revision != revision:
            self._muster, self._revision = store.load(tx), revision
            self._last = _picture_of(self._muster, None)
        return self._muster

    def change(self, tx: Transaction, work: Callable[[Muster], T]) -> tuple[T, Effect]:
        """`work` raises any refusal before it changes anything."""
        muster = self.current(tx)
        muster.now, before = time.time(), copy.copy(muster.situation)
        self._muster = None
        try:
            status = self._coordinator.status(tx)
            muster.set_status(status.status, status.emergency, status.drill)
            result = work(muster)
        except Refusal:
            # Loading again is slow, and any phone can cause a refusal.
            if muster.changes == Changes() and muster.situation == before:
                self._muster = muster
            raise
        muster.settle()
        changes = muster.changes
        if changes != Changes() or muster.situation != before:
            self._save(tx, muster)
        picture, concerned = self._last, changes.people | changes.removed
        if before.crew_line != muster.situation.crew_line:
            concerned |= {id for id, person in picture.people.items() if person.crew}
        tx.on_commit(lambda: self._show(picture, concerned))
        self._muster, muster.changes = muster, Changes()
        return result, Effect(
            changes.rerouted, changes.stranded, sum(map(len, changes.messages.values()))
        )

    async def apply(self, work: Callable[[Muster], object]) -> Effect:
        return await self._database.write(lambda tx: self.change(tx, work)[1])

    def erase_voyage(self, tx: Transaction) -> None:
        gone = set(self.current(tx).people)
        store.erase_voyage(tx)
        write_state(tx, _REVISION, secrets.token_hex(8))
        self.change(tx, lambda muster: muster.changes.removed.update(gone))

    def _save(self, tx: Transaction, muster: Muster) -> None:
        for id in muster.changes.people & muster.states.keys():
            muster.states[id].version += 1
        store.save(tx, muster)
        self._bus.publish(tx, *outlets.messages(muster, self._last))
        self._revision = secrets.token_hex(8)
        write_state(tx, _REVISION, self._revision)
        self._last = _picture_of(muster, self._last)

    def _show(self, picture: Picture, concerned: Collection[str]) -> None:
        if picture is self._shown:
            return
        if self._shown is None:
            concerned = picture.people
        self._shown = picture
        self.changed.fire()
        for watcher in self.watchers:
            watcher(concerned)


def _picture_of(muster: Muster, last: Picture | None) -> Picture:
    changes = muster.changes
    has_same_people = last is not None and not (changes.registered or changes.removed)
    return Picture(
        muster.plan,
        muster.policy,
        copy.copy(muster.situation),
        last.people if last and has_same_people else dict(muster.people),
        _copied(muster.states, last.states if last else None, changes.people | changes.removed),
        _copied(muster.tasks, last.tasks if last else None, changes.tasks),
        dict(muster.inbox),
        dict(muster.task_about),
        dict(muster.task_held),
    )


def _copied(live: Mapping[K, T], last: dict[K, T] | None, changed: Collection[K]) -> dict[K, T]:
    copies = dict(last or {})
    for key in live if last is None else changed:
        if key in live:
            copies[key] = copy.copy(live[key])
        else:
            copies.pop(key, None)
    return copies
