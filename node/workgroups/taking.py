"""Taking in what other units say of a workgroup, and asking for what we find we lack."""

import functools
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from talaia.acl.errors import Forged
from talaia.acl.keys import peek, verify
from talaia.acl.rolls import MAX_HEADS, Act, Roll, id_of
from talaia.node.workgroups.groups import Group, Groups
from talaia.node.workgroups.spreading import Spreading
from talaia.node.workgroups.tables import fellows
from talaia.wire.database import Transaction
from talaia.wire.protocol.workgroups import Change, Sync
from talaia.wire.roster import Roster
from talaia.wire.scenario_fields import MAX_VALUE_BYTES, is_shallow

S = TypeVar("S", Act, Change)
log = logging.getLogger("talaia")

# While one member is answering, no other is asked for the same.
_ANSWER_PATIENCE_S = 4
_ASK_AGAIN_AFTER_S = 30
# Above any change that a node writes, and small enough to be passed on beside the roll.
_MAX_CHANGE_CHARACTERS = 2 * MAX_VALUE_BYTES
_BULK_CHANGES = 50


@dataclass
class _Asking:
    not_before: float = 0
    # For each unit, when it was last asked and what we then lacked of its heads.
    asked: dict[str, tuple[float, list[str]]] = field(default_factory=dict)


class Taking:
    def __init__(
        self,
        unit: str,
        roster: Roster,
        groups: Groups,
        spreading: Spreading,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._unit = unit
        self._roster = roster
        self._groups = groups
        self._spreading = spreading
        self._clock = clock
        self._asking: dict[str, _Asking] = {}

    def receive(self, tx: Transaction, sender: str, message: Sync) -> None:
        self._roster.store_new_cards(tx, message.cards)
        group = self._take_roll(tx, sender, message)
        if group is None or group.roll.standing(sender) is None:
            return
        ours, theirs = group.roll.standing(self._unit), group.roll.standing(sender)
        fellow = self._spreading.fellow(tx, group, sender)
        news: dict[str, object] = {"their_roll": message.roll_digest}
        # What a removed unit wrote in time, the convener has and passes on.
        if ours == "member" and theirs in ("member", "left"):
            unheld = [signed for signed in message.changes if not group.log.holds(id_of(signed))]
            new = [pair for pair in self._verified(tx, unheld, Change) if _is_sound(group, *pair)]
            self._groups.add_changes(tx, group, new, written_here=False)
            for author in sorted({change.author for _, change in new if change.text}):
                news_of_chat = ("%s wrote in the chat of workgroup %s", author, group.id)
                tx.on_commit(functools.partial(log.info, *news_of_chat))
            # Messages overtake each other, so heads are added to, and never replaced.
            news["their_heads"] = group.log.latest([*fellow.their_heads, *message.heads])[
                :MAX_HEADS
            ]
        tx.change(fellows, workgroup=group.id, unit=sender, **news)
        if message.roll is not None:
            self._spreading.spread(tx, group)
        if ours == theirs == "member":
            if message.have is not None:
                self._spreading.answer(tx, group, sender, message.have)
            if message.reply is not None or len(message.changes) >= _BULK_CHANGES:
                # More is probably on its way, and asking now would bring it all twice.
                wait_s = 0 if message.reply == "end" else _ANSWER_PATIENCE_S
                self._asking.setdefault(group.id, _Asking()).not_before = self._clock() + wait_s
            # A change that has overtaken its parent is usually followed by it in a moment.
            if not message.changes:
                self.ask_for_the_rest(tx, group)
        tx.on_commit(self._groups.changed.fire)

    def lacking(self, tx: Transaction, group: Group) -> dict[str, list[str]]:
        """For each member that is ahead of us, those of its heads that we do not have."""
        members = group.roll.members()
        rows = tx.find(fellows, workgroup=group.id) if self._unit in members else ()
        unknown = {
            row.unit: [head for head in row.their_heads if head not in group.log.by_id]
            for row in rows
            if row.unit in members
        }
        return {unit: heads for unit, heads in unknown.items() if heads}

    def ask_for_the_rest(self, tx: Transaction, group: Group) -> bool:
        """Returns whether we still lack anything."""
        lacking, now = self.lacking(tx, group), self._clock()
        state = self._asking.setdefault(group.id, _Asking())
        never = (float("-inf"), [""])
        for unit in sorted(lacking, key=lambda unit: state.asked.get(unit, never)[0]):
            asked_at, asked_for = state.asked.get(unit, never)
            was_answered = set(asked_for).isdisjoint(lacking[unit])
            is_due = now >= state.not_before and (
                was_answered or now > asked_at + _ASK_AGAIN_AFTER_S
            )
            if is_due and self._spreading.ask(tx, group, unit):
                state.asked[unit] = (now, lacking[unit])
                state.not_before = now + _ANSWER_PATIENCE_S
        return bool(lacking)

    def take_acts(self, tx: Transaction, group: Group, acts: Iterable[str]) -> None:
        """Acts prove themselves, whoever brings them."""
        unknown = (signed for signed in acts if id_of(signed) not in group.roll.acts)
        self._groups.add_acts(tx, group, self._verified(tx, unknown, Act))

    def _take_roll(self, tx: Transaction, sender: str, message: Sync) -> Group | None:
        group = self._groups.get(tx, message.group)
        if message.roll is None or message.roll.charter.id != message.group:
            return group
        if group is None:
            trial = Roll(message.roll.charter)
            trial.add(self._verified(tx, message.roll.acts, Act))
            # An invitation, or a workgroup of ours that a restore has made us forget.
            if (
                not trial.acts
                or trial.standing(self._unit) is None
                or trial.standing(sender) is None
            ):
                return None
            group = self._groups.create(tx, message.roll.charter)
            if trial.standing(self._unit) == "invited":
                invited = ("%s invites this unit to workgroup %s", trial.charter.convener, trial.id)
                tx.on_commit(functools.partial(log.info, *invited))
        self.take_acts(tx, group, message.roll.acts)
        return group

    def _verified(
        self, tx: Transaction, texts: Iterable[str], kind: type[S]
    ) -> list[tuple[str, S]]:
        keys: dict[str, tuple[str, ...]] = {}
        verified = []
        for signed in texts:
            try:
                author = peek(signed, kind).author
                if author not in keys:
                    card = self._roster.stored_card(tx, author)
                    keys[author] = card.all_keys if card else ()
                verified.append((signed, verify(signed, kind, *keys[author])))
            except Forged as error:
                log.warning("Dropped something passed on in a workgroup: %s", error)
        return verified


def _is_sound(group: Group, signed: str, change: Change) -> bool:
    return (
        change.group == group.id
        and len(signed) <= _MAX_CHANGE_CHARACTERS
        and all(is_shallow(write.value) for write in change.writes)
    )
