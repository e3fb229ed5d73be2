"""Sending a workgroup's news to its other units.

A member pushes its own changes to each other member. Of everyone else's it only announces its
heads, and whoever finds that it lacks something asks for it. So each change crosses to each member
about once, any member can pass on another's, and a group at rest sends nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import sqlalchemy as sa

from talaia.acl.keys import peek
from talaia.acl.rolls import MAX_HEADS, Act
from talaia.node.delivery.outbox import Outbox, backlog
from talaia.node.workgroups.groups import Group, Groups
from talaia.node.workgroups.tables import changes, fellows
from talaia.wire.database import Row, Transaction
from talaia.wire.protocol.workgroups import Change, SignedRoll, Sync
from talaia.wire.roster import Roster

# Enough that the mailbox has a working session's edits. Beyond it they wait, and go in bulk.
MOST_QUEUED = 100
_MESSAGE_BYTES = 2**17


class Spreading:
    def __init__(self, unit: str, roster: Roster, outbox: Outbox, groups: Groups) -> None:
        self._unit = unit
        self._roster = roster
        self._outbox = outbox
        self._groups = groups

    def fellow(self, tx: Transaction, group: Group, unit: str) -> Row:
        which = {"workgroup": group.id, "unit": unit}
        if (row := tx.get(fellows, **which)) is not None:
            return row
        told = {"told_roll": "", "told_standing": "", "told_heads": [], "pushed_through": 0}
        tx.add(fellows, **which, **told, their_roll="", their_heads=[])
        return tx.find(fellows, **which)[0]

    def others(self, group: Group) -> list[str]:
        return [unit for unit in group.roll.units() if unit != self._unit]

    def spread(self, tx: Transaction, group: Group, *, announce: bool = False) -> None:
        """Queue what the others have yet to be told. With `announce`, our heads too."""
        if group.roll.standing(self._unit) == "member":
            for unit in self.others(group):
                self._tell(tx, group, unit, announce=announce)

    def say_goodbye(self, tx: Transaction, group: Group) -> None:
        """We have left or declined, and will answer no questions, so send all that anyone lacks."""
        for unit in self.others(group):
            if group.roll.standing(unit) == "member":
                theirs = self.fellow(tx, group, unit).their_heads
                self._send(tx, group, unit, self._lacking(tx, group, theirs))

    def ask(self, tx: Transaction, group: Group, unit: str) -> bool:
        """Ask for all that it has and we lack, unless our last question is still on its way."""
        if backlog(tx, unit, f"{group.id} question"):
            return False
        self._send(tx, group, unit, have=tuple(group.log.landmarks()[:MAX_HEADS]))
        return True

    def answer(self, tx: Transaction, group: Group, unit: str, have: Sequence[str]) -> None:
        if not backlog(tx, unit, f"{group.id} answer"):
            self._send(tx, group, unit, self._lacking(tx, group, have), is_answer=True)

    def forget_what_was_told(self, tx: Transaction, unit: str) -> None:
        """The unit has been restored from a backup, and may have lost what it said it had."""
        told = {"told_roll": "", "told_standing": "", "told_heads": []}
        forgotten = sa.update(fellows).values(their_roll="", their_heads=[], **told)
        tx.run(forgotten.filter_by(unit=unit))
        for row in tx.find(fellows, unit=unit):
            group = self._groups.require(tx, row.workgroup)
            if {unit, self._unit} <= set(group.roll.members()):
                self.ask(tx, group, unit)

    def _tell(self, tx: Transaction, group: Group, unit: str, *, announce: bool) -> None:
        fellow, standing = self.fellow(tx, group, unit), group.roll.standing(unit)
        roll_is_news = fellow.told_roll != group.roll.digest
        if standing != "member":
            # One that is out hears of that, and then of nothing more.
            if roll_is_news and (standing == "invited" or standing != fellow.told_standing):
                self._send(tx, group, unit)
            return
        ours = sa.select(changes.c.number, changes.c.signed).filter_by(
            workgroup=group.id, written_here=True
        )
        queued = backlog(tx, unit, group.id)
        unpushed: Sequence[Row] = ()
        if fellow.told_standing != "member":
            # A newcomer asks one member for the history, and is not sent it by all.
            pushed_through = tx.value(sa.select(sa.func.max(changes.c.number))) or 0
            tx.change(fellows, workgroup=group.id, unit=unit, pushed_through=pushed_through)
        elif queued < MOST_QUEUED:
            later = ours.where(changes.c.number > fellow.pushed_through)
            if unpushed := tx.rows(later.order_by(changes.c.number)):
                tx.change(
                    fellows, workgroup=group.id, unit=unit, pushed_through=unpushed[-1].number
                )
        heads_are_news = announce and not queued and fellow.told_heads != _heads(group)
        if unpushed or roll_is_news or heads_are_news:
            self._send(tx, group, unit, [row.signed for row in unpushed])

    def _lacking(self, tx: Transaction, group: Group, have: Iterable[str]) -> list[str]:
        ids = [entry.id for entry in group.log.beyond(group.log.vector(have))]
        return self._groups.signed_changes(tx, group, ids)

    def _send(
        self,
        tx: Transaction,
        group: Group,
        unit: str,
        signed: Sequence[str] = (),
        *,
        have: tuple[str, ...] | None = None,
        is_answer: bool = False,
    ) -> None:
        roll, fellow = group.roll, self.fellow(tx, group, unit)
        standing = roll.standing(unit)
        heads = _heads(group) if standing == "member" else []
        topic = group.id + (" answer" if is_answer else "" if have is None else " question")
        # Until it confirms our roll, every message carries it: any of them may arrive first.
        acts = roll.acts_for(unit) if fellow.their_roll != roll.digest else None
        in_roll = {peek(act, Act).unit for act in acts or ()} | {roll.charter.convener}
        batches = list(_batches(signed)) or [[]]
        for batch in batches:
            is_last = batch is batches[-1]
            named = {peek(change, Change).author for change in batch}
            reply: Literal["part", "end"] | None = (
                ("end" if is_last else "part") if is_answer else None
            )
            more: dict[str, Any] = {"heads": tuple(heads), "have": have} if is_last else {}
            message = Sync(
                group.id,
                roll.digest,
                None if acts is None else SignedRoll(roll.charter, acts),
                self._cards(tx, (named if acts is None else named | in_roll) - {self._unit}),
                batch,
                reply=reply,
                **more,
            )
            # A removal should not wait behind a backlog.
            urgent = not signed and fellow.told_roll != roll.digest
            self._outbox.send(tx, unit, message, urgent=urgent, topic=topic)
        told = {"told_roll": roll.digest, "told_standing": standing, "told_heads": heads}
        tx.change(fellows, workgroup=group.id, unit=unit, **told)

    def _cards(self, tx: Transaction, units: set[str]) -> list[str]:
        """The recipient may not know these units, if it has been away from the catalogue."""
        cards = (self._roster.stored_signed_card(tx, unit) for unit in sorted(units))
        return [card for card in cards if card is not None]


def _heads(group: Group) -> list[str]:
    return sorted(group.log.heads)[:MAX_HEADS]


def _batches(signed: Sequence[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    for change in signed:
        if batch and size + len(change) > _MESSAGE_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(change)
        size += len(change)
    if batch:
        yield batch
