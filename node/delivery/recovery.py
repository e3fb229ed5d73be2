"""After a restore from backup, asking every unit to send again what we may have forgotten."""

from collections.abc import Callable
from typing import ClassVar

from talaia.node.delivery.inbox import Inbox, last_received
from talaia.node.delivery.outbox import Outbox
from talaia.node.network.peers import Peers
from talaia.wire.database import Transaction
from talaia.wire.protocol.parcels import Payload


class Restored(Payload, frozen=True):
    KIND: ClassVar[str] = "restored"

    last_received: str | None

    def summary(self) -> str:
        return "request to repeat recent messages"


class Recovery:
    def __init__(
        self,
        outbox: Outbox,
        inbox: Inbox,
        peers: Peers,
        on_peer_restored: Callable[[Transaction, str], None],
    ) -> None:
        self._outbox = outbox
        self._peers = peers
        self._on_peer_restored = on_peer_restored
        inbox.handle(Restored, self._on_restored)

    def ask_for_repeats(self, tx: Transaction, restored_at: float) -> None:
        for unit in self._peers.units():
            self._outbox.send(tx, unit, Restored(last_received(tx, unit, restored_at)))

    def _on_restored(self, tx: Transaction, sender: str, message: Restored) -> None:
        self._outbox.resend_since(tx, sender, message.last_received)
        self._on_peer_restored(tx, sender)
