"""Making up for a restore from backup.

`talaia restore` leaves a mark in the home. A home that was put back by other means is noticed
when the catalogue no longer knows its cursor, or knows a product of ours that we do not. The
repair is always the same, and harmless if nothing was lost.
"""

import time
from collections.abc import Sequence

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.delivery.recovery import Recovery
from talaia.node.products.capability import Products
from talaia.node.products.sync import must_compare
from talaia.wire.database import Transaction
from talaia.wire.home import Home
from talaia.wire.protocol.events import Hello
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal

_RESTORED_AT = "restored_at"


class Restoring:
    def __init__(
        self, core: Core, home: Home, products: Products, capabilities: Sequence[Capability]
    ) -> None:
        self._core = core
        self._home = home
        self._capabilities = capabilities
        self._recovery = Recovery(core.outbox, core.inbox, core.peers, self._on_peer_restored)
        self._started_at = time.time()
        self._noticed = Signal()
        self._progressed = products.sync.progressed
        products.owned.on_forgotten = self._note_restore
        core.uplink.on("hello", Hello, self._on_hello)

    async def start(self) -> None:
        if self._home.restored_mark.exists():

            def begin(tx: Transaction) -> None:
                for capability in self._capabilities:
                    capability.at_restore(tx)
                self._note_restore(tx)

            await self._core.database.write(begin)
            self._home.restored_mark.unlink()
        self._core.tasks.repeat(self._finish, "repairing", when=[self._progressed, self._noticed])

    async def _on_hello(self, hellos: list[Hello]) -> None:
        def notice(tx: Transaction) -> None:
            has_connected_before = read_state(tx, "cursor") or hellos[-1].revisions
            if hellos[-1].reset and has_connected_before:
                self._note_restore(tx)

        await self._core.database.write(notice)

    def _on_peer_restored(self, tx: Transaction, unit: str) -> None:
        for capability in self._capabilities:
            capability.when_peer_restored(tx, unit)

    def _note_restore(self, tx: Transaction) -> None:
        if read_state(tx, _RESTORED_AT) is None:
            write_state(tx, _RESTORED_AT, self._started_at)
            tx.on_commit(self._noticed.fire)

    async def _finish(self) -> None:
        """Waits for the catalogue: the backup may lack units, and products that they will want."""

        def is_due(tx: Transaction) -> bool:
            return read_state(tx, _RESTORED_AT) is not None and not must_compare(tx)

        def ask_everyone(tx: Transaction) -> None:
            self._recovery.ask_for_repeats(tx, read_state(tx, _RESTORED_AT))
            for capability in self._capabilities:
                capability.when_back_after_restore(tx)
            write_state(tx, _RESTORED_AT, None)

        if self._core.uplink.connected and await self._core.database.read(is_due):
            await self._core.database.write(ask_everyone)
