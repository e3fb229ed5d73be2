"""The node client's methods for a ship's coordinator, mayday and voyage."""

from collections.abc import Sequence

from talaia.client.base import listed, segment
from talaia.client.products import ProductMethods
from talaia.wire.api import ship_command as api


class CommandMethods(ProductMethods):
    async def bridge(self, language: str | None = None) -> api.Bridge:
        return await self._call("GET", "ship", api.Bridge, language=language)

    async def ship_status(self) -> api.ShipStatus:
        return await self._call("GET", "ship/status", api.ShipStatus)

    async def declare_status(
        self,
        status: int,
        emergency: str | None = None,
        *,
        drill: bool | None = None,
        note: str = "",
    ) -> api.ShipStatus:
        """`emergency` and `drill` stay as they are unless given."""
        order = api.StatusOrder(status, emergency, drill, note)
        return await self._call("PUT", "ship/status", api.ShipStatus, order)

    async def status_changes(self) -> list[api.ShipStatus]:
        return await self._call("GET", "ship/status/changes", list[api.ShipStatus])

    async def ship_components(self, limit: int | None = None) -> api.Components:
        return await self._call("GET", "ship/components", api.Components, limit=limit)

    async def discover_components(self) -> None:
        await self._call("POST", "ship/components/discover", dict)

    async def forget_component(self, id: str) -> None:
        await self._call("DELETE", "ship/components", dict, id=id)

    async def ship_track(self, points: int | None = None) -> list[api.Waypoint]:
        return await self._call("GET", "ship/track", list[api.Waypoint], points=points)

    async def ship_alarms(self, limit: int = 10_000) -> list[api.Alarm]:
        return await self._call("GET", "ship/alarms", list[api.Alarm], limit=limit)

    async def acknowledge_alarms(self, numbers: Sequence[int]) -> None:
        await self._call("POST", "ship/alarms/acknowledge", dict, api.AlarmNumbers(list(numbers)))

    async def mayday(self, language: str | None = None) -> api.MaydayState:
        return await self._call("GET", "ship/mayday", api.MaydayState, language=language)

    async def send_mayday(self, order: api.MaydayOrder | None = None) -> api.MaydayState:
        return await self._call("POST", "ship/mayday", api.MaydayState, order)

    async def update_mayday(self, update: api.MaydayUpdate | None = None) -> api.MaydayState:
        return await self._call("PATCH", "ship/mayday", api.MaydayState, update)

    async def cancel_mayday(self, reason: str = "", *, over: bool = False) -> api.MaydayState:
        """`over` says that the distress has passed, and not that the mayday was a mistake."""
        ending = api.MaydayEnding(over, reason)
        return await self._call("POST", "ship/mayday/cancel", api.MaydayState, ending)

    async def discard_prepared_mayday(self) -> api.MaydayState:
        return await self._call("DELETE", "ship/mayday/prepared", api.MaydayState)

    async def shared_topics(self) -> list[api.SharedTopic]:
        return await self._call("GET", "ship/shared", list[api.SharedTopic])

    async def share_topic(
        self,
        topic: str,
        to: Sequence[str] = (),
        *,
        every_s: float = api.SHARE_EVERY_S,
        personal: bool = False,
    ) -> api.SharedTopic:
        order = api.ShareOrder(listed(to), every_s, personal)
        return await self._call("PUT", f"ship/shared/{segment(topic)}", api.SharedTopic, order)

    async def unshare_topic(self, topic: str) -> None:
        await self._call("DELETE", f"ship/shared/{segment(topic)}", dict)

    async def voyage_report(self, voyage: int | None = None, language: str | None = None) -> bytes:
        query = {"voyage": voyage, "language": language}
        async with self._open("GET", "ship/report", query) as response:
            return await response.read()
