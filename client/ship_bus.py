"""The node client's methods for a ship's data bus."""

import io
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any

import msgspec

from talaia.client.base import segment
from talaia.client.products import ProductMethods
from talaia.wire.api import ship_bus as api


class BusMethods(ProductMethods):
    async def ship_topics(self) -> list[api.Topic]:
        return await self._call("GET", "ship/topics", list[api.Topic])

    async def ship_post(
        self, topic: str, messages: Mapping[str, Any] | Sequence[Mapping[str, Any]] | bytes
    ) -> api.Taken:
        """Store one message or a list. Bytes are sent as they are: JSON, or AIS sentences."""
        content = messages if isinstance(messages, bytes) else msgspec.json.encode(messages)
        path = f"ship/topics/{segment(topic)}"
        async with self._open("POST", path, {}, data=io.BytesIO(content)) as reply:
            return await self._decode(reply, api.Taken)

    async def ship_page(self, topic: str, **query: Any) -> api.History:
        """One page. The keywords are the fields of `HistoryQuery`."""
        return await self._call("GET", f"ship/topics/{segment(topic)}", api.History, **query)

    async def ship_history(self, topic: str, **query: Any) -> AsyncIterator[api.Stored]:
        """Every message that the query asks for, page after page."""
        while True:
            page = await self.ship_page(topic, **query)
            for stored in page.messages:
                yield stored
            if page.next is None or not page.messages:
                return
            query["cursor"] = page.next

    async def ship_set_aside(
        self, topic: str | None = None, before: int | None = None, limit: int | None = None
    ) -> list[api.SetAside]:
        """One page, newest first. For the next, give the last one's `number` as `before`."""
        query = {"topic": topic, "before": before, "limit": limit}
        return await self._call("GET", "ship/set-aside", list[api.SetAside], **query)

    async def voyages(self) -> list[api.Voyage]:
        """The present one first."""
        return await self._call("GET", "ship/voyages", list[api.Voyage])

    async def name_voyage(self, name: str) -> api.Voyage:
        return await self._call("PUT", "ship/voyage", api.Voyage, api.VoyageName(name))

    async def flush_voyage(self, number: int, next_name: str = "") -> api.Voyage:
        """Erase the present voyage, whose number this must be, and return it."""
        return await self._call("POST", "ship/flush", api.Voyage, api.Flush(number, next_name))
