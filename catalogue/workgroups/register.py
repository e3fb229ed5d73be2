"""The catalogue's register of workgroups.

Members sign everything themselves. A request to `/catalogue/wg` is therefore checked here and then
sealed to the caller's own node as an order. Members report the signed roll back, and from it the
catalogue knows whom a `workgroup=` rule admits.
"""

import contextlib
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.errors import Forged
from talaia.acl.keys import peek, seal, verify
from talaia.acl.rolls import Act, Charter, Roll, id_of
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.tables import workgroup_updates, workgroups
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Forbidden, UnknownWorkgroup
from talaia.wire.protocol.workgroups import Listed, Missed, Order, Report, Update
from talaia.wire.roster import Roster
from talaia.wire.scenario_fields import Write

UPDATES_SHOWN = 100


class Register:
    def __init__(self, roster: Roster, events: EventLog) -> None:
        self._roster = roster
        self._events = events

    def convene(self, tx: Transaction, convener: UnitCard, name: str) -> str:
        charter = Charter(convener.unit, secrets.token_hex(8), name)
        self._save(tx, Roll(charter), closed=False, barred=[])
        self._order(tx, convener, Order(secrets.token_hex(16), charter))
        return charter.id

    def amend(
        self, tx: Transaction, caller: UnitCard, group: str, invite: list[str], writes: list[Write]
    ) -> None:
        _, roll = self._open(tx, caller, group, "invite" if invite else None)
        self._order(tx, caller, Order(secrets.token_hex(16), roll.charter, invite, writes=writes))

    def dissolve(self, tx: Transaction, caller: UnitCard, group: str, remove: list[str]) -> None:
        """Holds here at once, and for the members as soon as the convener's node has signed it."""
        row, roll = self._open(tx, caller, group, "remove" if remove else "close")
        if caller.unit in remove:
            raise BadRequest("The convener cannot be removed. Close the workgroup instead.")
        self._refuse_strangers(tx, roll, remove)
        barred = [*row.barred, *(seat for unit in remove for seat in roll.seats(unit))]
        self._save(tx, roll, closed=not remove, barred=barred)
        order = Order(secrets.token_hex(16), roll.charter, remove=remove, close=not remove)
        self._order(tx, caller, order)

    def take_report(self, tx: Transaction, caller: UnitCard, report: Report) -> Missed:
        row = tx.get(workgroups, id=report.roll.charter.id)
        roll = Roll.of(row.charter, row.acts) if row else Roll(report.roll.charter)
        unknown = [signed for signed in report.roll.acts if id_of(signed) not in roll.acts]
        roll.add(self._verified(tx, unknown))
        if roll.standing(caller.unit) is None:
            raise _unknown(caller)
        self._save(tx, roll, closed=bool(row and row.closed), barred=row.barred if row else [])
        mine = sa.select(sa.func.max(workgroup_updates.c.total)).filter_by(
            workgroup=roll.id, unit=caller.unit
        )
        known = tx.value(mine) or 0
        if report.changes > known:
            update = {"at": time.time(), "total": report.changes, "changes": report.changes - known}
            tx.add(workgroup_updates, workgroup=roll.id, unit=caller.unit, **update)
        return Missed(sorted(set(roll.acts_for(caller.unit)) - set(report.roll.acts)))

    def listing(self, tx: Transaction, unit: str | None) -> list[Listed]:
        """The workgroups that this unit is in, or all."""
        listed = (
            self._listed(tx, row)
            for row in tx.rows(sa.select(workgroups).order_by(workgroups.c.id))
        )
        return [group for group in listed if unit is None or unit in group.members]

    def _verified(self, tx: Transaction, acts: Iterable[str]) -> Iterator[tuple[str, Act]]:
        for signed in acts:
            # After a restore we may not know an author or its key yet. It will report its own acts.
            with contextlib.suppress(Forged):
                card = self._roster.stored_card(tx, peek(signed, Act).author)
                yield signed, verify(signed, Act, *(card.all_keys if card else ()))

    def _listed(self, tx: Transaction, row: Row) -> Listed:
        roll = Roll.of(row.charter, row.acts)
        recent = sa.select(workgroup_updates).filter_by(workgroup=row.id)
        updates = tx.rows(recent.order_by(workgroup_updates.c.number.desc()).limit(UPDATES_SHOWN))
        return Listed(
            id=row.id,
            scenario=roll.charter.name,
            convener=roll.charter.convener,
            members=sorted(self._roster.memberships.stored(tx, row.id)),
            invited=[unit for unit in roll.units() if roll.standing(unit) == "invited"],
            closed=row.closed,
            updates=[Update(u.unit, timestamp(u.at), u.changes) for u in updates],
        )

    def _open(
        self, tx: Transaction, caller: UnitCard, group: str, convener_deed: str | None
    ) -> tuple[Row, Roll]:
        row = tx.get(workgroups, id=group.strip().upper())
        if row is None or caller.unit not in self._roster.memberships.stored(tx, row.id):
            raise _unknown(caller)
        roll = Roll.of(row.charter, row.acts)
        if convener_deed and caller.unit != roll.charter.convener:
            raise Forbidden(f"Only the convener, {roll.charter.convener}, can {convener_deed}.")
        if row.closed:
            raise BadRequest("The workgroup is closed.")
        return row, roll

    def _refuse_strangers(self, tx: Transaction, roll: Roll, units: list[str]) -> None:
        # An invitation by curl may still be waiting for the convener's node.
        is_behind = self._events.holds(tx, roll.charter.convener, "order")
        if strangers := [unit for unit in units if not (roll.seats(unit) or is_behind)]:
            raise BadRequest(f"{strangers[0]} was never invited to this workgroup.")

    def _save(self, tx: Transaction, roll: Roll, *, closed: bool, barred: Sequence[str]) -> None:
        charter, acts = msgspec.to_builtins(roll.charter), sorted(roll.signed.values())
        closed = closed or roll.is_closed
        tx.put(
            workgroups, id=roll.id, charter=charter, acts=acts, closed=closed, barred=list(barred)
        )
        seated = (
            act.unit
            for seat, act in roll.invitations()
            if seat not in barred and roll.state_of(seat) == "member"
        )
        self._roster.memberships.store(tx, roll.id, [roll.charter.convener, *seated])

    def _order(self, tx: Transaction, caller: UnitCard, order: Order) -> None:
        sealed = seal(msgspec.json.encode(order), caller.key)
        self._events.append(tx, "order", [(caller.unit, order.id)], parcel=sealed, size=len(sealed))


def _unknown(caller: UnitCard) -> UnknownWorkgroup:
    return UnknownWorkgroup(f"{caller.unit} is not a member of a workgroup with that ID.")
