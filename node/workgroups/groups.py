"""Storing workgroups. Each is also held in memory, which only the writing thread touches."""

import secrets
from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from talaia.acl.keys import peek
from talaia.acl.rolls import Act, Charter, Roll, id_of
from talaia.node.workgroups.log import Entry, Log
from talaia.node.workgroups.scenario import Judge, Scenario
from talaia.node.workgroups.tables import changes, workgroups
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, NotFound
from talaia.wire.protocol.workgroups import Change, SignedRoll
from talaia.wire.roster import Roster
from talaia.wire.tasks import Signal

_SHORTEST_PREFIX = 4
_IDS_PER_QUERY = 500


class Group:
    _judge: Judge
    _scenario: Scenario
    _applied: int

    def __init__(self, roll: Roll) -> None:
        self.id = roll.id
        self.roll, self.log = roll, Log()
        self.stamp = ""
        self._start_over()

    @property
    def scenario(self) -> Scenario:
        judge = self.judge
        self._scenario.apply(filter(judge.counts, self.log.entries[self._applied :]))
        self._applied = len(self.log.entries)
        return self._scenario

    @property
    def judge(self) -> Judge:
        if not self._judge.is_current():
            self._start_over()
        return self._judge

    def scenario_at(self, point: Entry) -> Scenario:
        judge, then = self.judge, Scenario()
        seen = (entry for entry in self.log.entries if entry.is_within(point.seen))
        then.apply(filter(judge.counts, seen))
        return then

    def signed_roll(self) -> SignedRoll:
        return SignedRoll(self.roll.charter, sorted(self.roll.signed.values()))

    def _start_over(self) -> None:
        self._judge, self._scenario, self._applied = Judge(self.roll, self.log), Scenario(), 0


class Groups:
    def __init__(self, unit: str, roster: Roster) -> None:
        self.changed = Signal()
        self._unit = unit
        self._roster = roster
        self._loaded: dict[str, Group] = {}

    def ids(self, tx: Transaction) -> list[str]:
        return [row.id for row in tx.rows(sa.select(workgroups.c.id).order_by(workgroups.c.id))]

    def get(self, tx: Transaction, group_id: str) -> Group | None:
        stamp = tx.value(sa.select(workgroups.c.stamp).filter_by(id=group_id))
        if stamp is None:
            return None
        if group_id not in self._loaded or self._loaded[group_id].stamp != stamp:
            self._loaded[group_id] = self._load(tx, group_id)
        return self._loaded[group_id]

    def require(self, tx: Transaction, text: str) -> Group:
        """By its ID in any letter case, or by enough of the start of it."""
        start = text.strip().upper()
        found = [i for i in self.ids(tx) if len(start) >= _SHORTEST_PREFIX and i.startswith(start)]
        if len(found) > 1:
            raise BadRequest(f"Several workgroups start with {start}. Give more of the ID.")
        group = self.get(tx, found[0]) if found else None
        if group is None:
            raise NotFound(f"This unit knows no workgroup {text!r}. See `talaia workgroup list`.")
        return group

    def create(self, tx: Transaction, charter: Charter) -> Group:
        charter_json = msgspec.to_builtins(charter)
        tx.add(
            workgroups, id=charter.id, charter=charter_json, acts=[], stamp="", edits=0, reported=""
        )
        group = self._loaded[charter.id] = Group(Roll(charter))
        self._touch(tx, group)
        self._store_members(tx, group)
        return group

    def add_acts(self, tx: Transaction, group: Group, acts: Sequence[tuple[str, Act]]) -> None:
        if acts:
            self._touch(tx, group)
            if group.roll.add(acts):
                tx.change(workgroups, id=group.id, acts=group.signed_roll().acts)
                self._store_members(tx, group)

    def add_changes(
        self,
        tx: Transaction,
        group: Group,
        new: Sequence[tuple[str, Change]],
        *,
        written_here: bool,
    ) -> None:
        rows: dict[str, dict[str, object]] = {}
        edits = 0
        if new:
            self._touch(tx, group)
        for signed, change in new:
            if not group.log.holds(change_id := id_of(signed)):
                group.log.add(change_id, change)
                rows[change_id] = {"id": change_id, "signed": signed, "written_here": written_here}
                # Also those of ours that come back after a restore, or the count would fall.
                edits += bool(change.writes) and change.author == self._unit
        tx.add_many(changes, [row | {"workgroup": group.id} for row in rows.values()])
        if edits:
            tx.change(
                workgroups, id=group.id, edits=tx.find(workgroups, id=group.id)[0].edits + edits
            )

    def signed_changes(self, tx: Transaction, group: Group, ids: Sequence[str]) -> list[str]:
        signed: dict[str, str] = {}
        for start in range(0, len(ids), _IDS_PER_QUERY):
            these = changes.c.id.in_(ids[start : start + _IDS_PER_QUERY])
            found = (
                sa.select(changes.c.id, changes.c.signed).filter_by(workgroup=group.id).where(these)
            )
            signed |= {row.id: row.signed for row in tx.rows(found)}
        return [signed[change_id] for change_id in ids]

    def _touch(self, tx: Transaction, group: Group) -> None:
        """Called before memory changes. If the transaction fails, the stamps will differ."""
        group.stamp = secrets.token_hex(8)
        tx.change(workgroups, id=group.id, stamp=group.stamp)
        tx.on_commit(self.changed.fire)

    def _store_members(self, tx: Transaction, group: Group) -> None:
        # Once we are out we no longer hear of removals, so the rule must admit nobody.
        members = group.roll.members()
        self._roster.memberships.store(tx, group.id, members if self._unit in members else [])

    def _load(self, tx: Transaction, group_id: str) -> Group:
        row = tx.find(workgroups, id=group_id)[0]
        group = Group(Roll.of(row.charter, row.acts))
        group.stamp = row.stamp
        stored = sa.select(changes.c.id, changes.c.signed).filter_by(workgroup=group_id)
        for stored_change in tx.run(stored.order_by(changes.c.number)):
            group.log.add(stored_change.id, peek(stored_change.signed, Change))
        return group
