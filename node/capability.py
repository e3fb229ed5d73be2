"""What the node asks of each of its capabilities. All of it is optional."""

from collections.abc import Sequence

from talaia.wire.api.federation import Attachment, Waiting
from talaia.wire.database import Transaction


class Capability:
    # Objects with `@route` methods, for the node's own people and for other units.
    local_routes: Sequence[object] = ()
    peer_routes: Sequence[object] = ()

    async def start(self) -> None:
        """Begin background work. The listeners open afterwards."""

    async def waiting(self) -> list[Waiting]:
        """Unfinished work, for `talaia status`."""
        return []

    async def attachments(self) -> list[Attachment]:
        """Standing connections to other systems, for `talaia status` and `talaia doctor`."""
        return []

    def at_restore(self, tx: Transaction) -> None:
        """This node has been restored from a backup, and has not yet sent or served anything."""

    def when_back_after_restore(self, tx: Transaction) -> None:
        """This node has been restored, and its directory is up to date again."""

    def when_peer_restored(self, tx: Transaction, unit: str) -> None:
        """Another unit may have forgotten what it was told."""
