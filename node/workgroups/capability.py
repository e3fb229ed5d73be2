"""Puts the parts of the workgroups capability together."""

import asyncio

from talaia.acl.rolls import Roll
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.translations.glossary import Glossary
from talaia.node.workgroups.acting import Acting
from talaia.node.workgroups.groups import Groups
from talaia.node.workgroups.operations import Operations
from talaia.node.workgroups.reporting import Reporting, report_again
from talaia.node.workgroups.routes import WorkgroupRoutes
from talaia.node.workgroups.sharing import Sharing
from talaia.node.workgroups.spreading import Spreading
from talaia.node.workgroups.tables import workgroups
from talaia.node.workgroups.taking import Taking
from talaia.wire.api.federation import Waiting
from talaia.wire.database import Transaction
from talaia.wire.protocol.workgroups import Sync
from talaia.wire.tasks import Signal

# Announcing and asking wait this long, because the author's own message is usually on its way.
_GATHER_S = 0.5


class Workgroups(Capability):
    def __init__(self, core: Core, products: Products, glossary: Glossary) -> None:
        self._core = core
        unit = core.identity.unit
        groups = self.groups = Groups(unit, core.roster)
        spreading = self._spreading = Spreading(unit, core.roster, core.outbox, groups)
        taking = self._taking = Taking(unit, core.roster, groups, spreading)
        acting = Acting(core.identity, core.roster, groups, spreading)
        reporting = self._reporting = Reporting(core, groups, acting, taking)
        self._unfinished = Signal()
        Sharing(core, groups, taking, products)
        core.inbox.handle(Sync, taking.receive)
        self.operations = Operations(
            core, groups, acting, taking, reporting, products.publishing, glossary
        )
        self.local_routes = [WorkgroupRoutes(self.operations)]

    async def start(self) -> None:
        core, changed = self._core, self.groups.changed
        causes = [changed, core.outbox.settled, self._unfinished]
        core.tasks.repeat(self._keep_up, "keeping workgroups in step", when=causes)
        core.tasks.repeat(self._report, "reporting workgroups", when=[changed, core.uplink.changed])

    async def waiting(self) -> list[Waiting]:
        # From the table, so that the status never waits for the writing thread.
        rows = await self._core.database.read(lambda tx: tx.find(workgroups))
        return [
            Waiting(
                what="invitation",
                id=roll.id,
                unit=roll.charter.convener,
                subject=roll.charter.name,
                state="asks",
                reason="Answer with `talaia workgroup accept ID` or `decline ID`.",
            )
            for roll in (Roll.of(row.charter, row.acts) for row in rows)
            if roll.standing(self._core.identity.unit) == "invited"
        ]

    def at_restore(self, tx: Transaction) -> None:
        report_again(tx)

    def when_peer_restored(self, tx: Transaction, unit: str) -> None:
        self._spreading.forget_what_was_told(tx, unit)
        tx.on_commit(self._unfinished.fire)

    def keep_up(self, tx: Transaction) -> bool:
        """Announce, push what has waited, and ask. Returns whether we still lack anything."""
        lacks = False
        for group in (self.groups.require(tx, group_id) for group_id in self.groups.ids(tx)):
            self._spreading.spread(tx, group, announce=True)
            lacks |= self._taking.ask_for_the_rest(tx, group)
        return lacks

    async def _keep_up(self) -> None:
        await asyncio.sleep(_GATHER_S)
        if await self._core.database.write(self.keep_up):
            self._unfinished.fire()

    async def _report(self) -> None:
        await self._reporting.report()
        # A burst of edits is one update at the catalogue.
        await asyncio.sleep(_GATHER_S)
