"""Puts the parts of evacuation guidance together."""

import asyncio
import contextlib
import time

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.evacuation import dispatch, outlets, signals, store, views
from talaia.node.evacuation.ledger import Ledger
from talaia.node.evacuation.muster import Muster
from talaia.node.evacuation.phones import Phones
from talaia.node.evacuation.routes import Mustering, Preparation
from talaia.node.ship.bus.capability import DataBus
from talaia.node.ship.command.capability import Command
from talaia.node.ship.settings import ShipSettings
from talaia.wire.database import Transaction
from talaia.wire.home import Home

WATCH_EVERY_S = 2
REPORT_EVERY_S = 1
# Each phone holds a connection open.
WANTED_OPEN_FILES = 2**17


class Evacuation(Capability):
    def __init__(
        self, core: Core, home: Home, ship: ShipSettings, data: DataBus, command: Command
    ) -> None:
        self._core, self._command = core, command
        ledger = self.ledger = Ledger(core.database, data.bus, command.coordinator)
        self.local_routes = [
            Preparation(core.database, ledger, ship.evacuation),
            Mustering(core.database, ledger),
            Phones(core.database, ledger, ship.name),
        ]
        signals.listen(data.bus, ledger)
        data.bus.at_flush.append(ledger.erase_voyage)
        # Every change begins by taking up the coordinator's status.
        command.coordinator.hooks.append(lambda tx, _: ledger.change(tx, lambda muster: None))
        command.shore.people_aboard = self._people_aboard

    async def start(self) -> None:
        _allow_many_connections()
        await self.ledger.apply(_resume)
        tasks = self._core.tasks
        tasks.repeat(self._watch, "watching crew tasks", every_s=WATCH_EVERY_S)
        tasks.repeat(self._report, "counting for the shore", when=[self.ledger.changed])

    def _people_aboard(self, tx: Transaction) -> tuple[int, int] | None:
        return store.head_count(tx)

    async def _watch(self) -> None:
        """Pass on tasks that nobody confirms, and catch up with a status whose hook failed."""
        status = await self._core.database.read(self._command.coordinator.status)
        picture, moment = self.ledger.picture, time.time()
        now = picture.situation
        if (now.status, now.emergency, now.drill) != (
            status.status,
            status.emergency,
            status.drill,
        ) or any(
            dispatch.is_late(picture.tasks[number], moment) for number in picture.task_held.values()
        ):
            await self.ledger.apply(dispatch.mark_overdue)

    async def _report(self) -> None:
        picture = self.ledger.picture
        if not (picture.situation.status and picture.people):
            return
        fields = outlets.for_the_shore(await asyncio.to_thread(views.board, picture))

        def report(tx: Transaction) -> None:
            if self._command.coordinator.status(tx).status:
                self._command.shore.report(tx, fields)

        await self._core.database.write(report)
        await asyncio.sleep(REPORT_EVERY_S)


def _resume(muster: Muster) -> None:
    """Crew could not confirm while the node was down, so their time starts again."""
    for task in muster.tasks.values():
        if task.crew is not None and task.state == "assigned" and not task.overdue:
            task.confirm_by = muster.now + dispatch.time_to_confirm(muster, task, task.crew)
            muster.changes.tasks[task.number] = task


def _allow_many_connections() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = WANTED_OPEN_FILES if hard == resource.RLIM_INFINITY else hard
        if 0 <= soft < min(most, WANTED_OPEN_FILES):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, WANTED_OPEN_FILES), hard))
