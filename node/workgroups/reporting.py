"""Dealings with the catalogue, which learns who is in a workgroup and never what they say."""

import functools
import logging

import msgspec
import sqlalchemy as sa

from talaia.node.core import Core
from talaia.node.delivery.inbox import is_first_sight
from talaia.node.workgroups.acting import Acting
from talaia.node.workgroups.groups import Groups
from talaia.node.workgroups.tables import workgroups
from talaia.node.workgroups.taking import Taking
from talaia.wire.clock import timestamp
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Forbidden, Refusal, UnknownWorkgroup
from talaia.wire.protocol.events import Hello, Mail
from talaia.wire.protocol.workgroups import Missed, Order, Report
from talaia.wire.tables import read_state, write_state

# The account under which a change made with a catalogue token is shown.
CATALOGUE_ACCOUNT = "catalogue token"
_FAILURES_KEPT = 10
log = logging.getLogger("talaia")


class Reporting:
    def __init__(self, core: Core, groups: Groups, acting: Acting, taking: Taking) -> None:
        self._core = core
        self._groups = groups
        self._acting = acting
        self._taking = taking
        core.uplink.on("hello", Hello, self._on_hello)
        core.uplink.on("order", Mail, self._on_orders)

    async def report(self) -> None:
        if not self._core.uplink.connected:
            return
        for group, state, report in await self._core.database.write(self._unreported):
            missed, link = Missed([]), self._core.uplink.link
            try:
                missed = await link.call("PUT", "/catalogue/wg/roll", Missed, report)
            except (BadRequest, Forbidden, UnknownWorkgroup) as error:
                log.warning("The catalogue refused the roll of workgroup %s: %s", group, error)
            await self._core.database.write(functools.partial(self._reported, group, state, missed))

    def _reported(self, group: str, state: str, missed: Missed, tx: Transaction) -> None:
        tx.change(workgroups, id=group, reported=state)
        # After a restore, only the catalogue may be left to say that we removed someone.
        self._taking.take_acts(tx, self._groups.require(tx, group), missed.acts)

    def _unreported(self, tx: Transaction) -> list[tuple[str, str, Report]]:
        due = []
        for row in tx.rows(sa.select(workgroups.c.id, workgroups.c.edits, workgroups.c.reported)):
            group = self._groups.require(tx, row.id)
            if (state := f"{group.roll.digest} {row.edits}") != row.reported:
                due.append((group.id, state, Report(group.signed_roll(), row.edits)))
        return due

    async def _on_hello(self, hellos: list[Hello]) -> None:
        if hellos[-1].reset:
            await self._core.database.write(report_again)

    async def _on_orders(self, sealed: list[Mail]) -> None:
        key = self._core.identity.key
        orders = [msgspec.json.decode(key.unseal(item.parcel), type=Order) for item in sealed]

        def carry_out(tx: Transaction) -> None:
            for order in orders:
                if is_first_sight(tx, self._core.identity.federation, order.id):
                    try:
                        with tx.savepoint():
                            self._carry_out(tx, order)
                    except Refusal as refusal:
                        _note_failure(tx, order, refusal)

        await self._core.database.write(carry_out)

    def _carry_out(self, tx: Transaction, order: Order) -> None:
        if order.charter.convener == self._core.identity.unit:
            group = self._acting.convene(tx, order.charter)
        else:
            group = self._groups.require(tx, order.charter.id)
        if order.invite:
            self._acting.invite(tx, group, order.invite)
        if order.writes:
            self._acting.write(tx, group, CATALOGUE_ACCOUNT, order.writes)
        if removable := [unit for unit in order.remove if group.roll.seats(unit)]:
            self._acting.remove(tx, group, removable)
        if order.close:
            self._acting.close(tx, group)


def report_again(tx: Transaction) -> None:
    tx.run(sa.update(workgroups).values(reported=""))


def failed_orders(tx: Transaction, group: str) -> list[str]:
    return list(read_state(tx, f"failed_orders {group}", []))


def _note_failure(tx: Transaction, order: Order, refusal: Refusal) -> None:
    """The catalogue has long since answered 200, so this is the only place left to say so."""
    asked = [
        *(f"invite {unit}" for unit in order.invite),
        *(f"set {write.label}" for write in order.writes),
        *(f"remove {unit}" for unit in order.remove),
    ]
    group, what = order.charter.id, ", ".join(asked)[:500] or "close"
    failure = f"A request to /catalogue/wg ({what}) was not carried out at {timestamp()}: {refusal}"
    log.warning("Workgroup %s: %s", group, failure)
    kept = [*failed_orders(tx, group), failure][-_FAILURES_KEPT:]
    write_state(tx, f"failed_orders {group}", kept)
