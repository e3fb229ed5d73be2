"""What an operator can do with a parked message."""

from talaia.node.delivery.outbox import Outbox
from talaia.wire.database import Database
from talaia.wire.routes import route


class OutboxRoutes:
    def __init__(self, database: Database, outbox: Outbox) -> None:
        self._database = database
        self._outbox = outbox

    @route("POST", "/api/v1/outbox/{id}/retry", "operator")
    async def retry_message(self, id: str) -> None:
        """Send a parked message again, for example after its recipient has upgraded."""
        await self._database.write(lambda tx: self._outbox.retry(tx, id))

    @route("DELETE", "/api/v1/outbox/{id}", "operator")
    async def discard_message(self, id: str) -> None:
        """Give up a parked message."""
        await self._database.write(lambda tx: self._outbox.discard(tx, id))
