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
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Forbidden, UnknownWorkgroup
from talaia.wire.link import Empty
from talaia.wire.protocol.events import Hello, Mail
from talaia.wire.protocol.workgroups import Order, Report

# The account under which a change made with a catalogue token is shown.
CATALOGUE_ACCOUNT = "catalogue token"
log = logging.getLogger("talaia")


class Reporting:
    def __init__(self, core: Core, groups: Groups, acting: Acting) -> None:
        self._core = core
        self._groups = groups
        self._acting = acting
        core.uplink.on("hello", Hello, self._on_hello)
        core.uplink.on("order", Mail, self._on_orders)

    async def report(self) -> None:
        if not self._core.uplink.connected:
            return
        for group, state, report in await self._core.database.write(self._unreported):
            try:
                await self._core.uplink.link.call("PUT", "/catalogue/wg/roll", Empty, report)
            except (BadRequest, Forbidden, UnknownWorkgroup) as error:
                log.warning("The catalogue refused the roll of workgroup %s: %s", group, error)
            await self._core.database.write(functools.partial(_mark_reported, group, state))

    def _unreported(self, tx: Transaction) -> list[tuple[str, str, Report]]:
        due = []
        for row in tx.rows(sa.select(workgroups.c.id, workgroups.c.edits, workgroups.c.reported)):
            group = self._groups.require(tx, row.id)
            if (state := f"{group.roll.digest} {row.edits}") != row.reported:
                due.append((group.id, state, Report(group.signed_roll(), row.edits)))
        return due

    async def _on_hello(self, hellos: list[Hello]) -> None:
        if hellos[-1].reset:
            await self._core.database.write(
                lambda tx: tx.run(sa.update(workgroups).values(reported=""))
            )

    async def _on_orders(self, sealed: list[Mail]) -> None:
        key = self._core.identity.key
        orders = [msgspec.json.decode(key.unseal(item.parcel), type=Order) for item in sealed]

        def carry_out(tx: Transaction) -> None:
            for order in orders:
                if is_first_sight(tx, self._core.identity.federation, order.id):
                    self._carry_out(tx, order)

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


def _mark_reported(group: str, state: str, tx: Transaction) -> None:
    tx.change(workgroups, id=group, reported=state)
