"""The node client's methods for requests for assistance."""

from collections.abc import Sequence

from talaia.client.base import Client, listed, segment
from talaia.wire.api import assistance as api


class AssistanceMethods(Client):
    async def ask_for_assistance(
        self,
        to: Sequence[str],
        what: str,
        *,
        where: str = "",
        position: tuple[float, float] | None = None,
        by: str | None = None,
    ) -> api.Request:
        """`position` is longitude, then latitude. `by` is an ISO time with an offset."""
        ask = api.Ask(to=listed(to), what=what, where=where, position=position, by=by)
        return await self._call("POST", "assistance", api.Request, ask)

    async def assistance_requests(self) -> list[api.Request]:
        return await self._call("GET", "assistance", list[api.Request])

    async def assistance_request(self, id: str) -> api.Request:
        return await self._call("GET", f"assistance/{segment(id)}", api.Request)

    async def answer_request(self, id: str, answer: api.Reply, note: str = "") -> api.Request:
        reply = api.Respond(answer, note)
        return await self._call("POST", f"assistance/{segment(id)}/answer", api.Request, reply)

    async def close_request(self, id: str) -> api.Request:
        return await self._call("POST", f"assistance/{segment(id)}/close", api.Request)

    async def askers(self) -> list[str]:
        """The rules that say who may ask this unit."""
        return (await self._call("GET", "askers", api.Askers)).allow

    async def set_askers(self, rules: Sequence[str]) -> list[str]:
        return (await self._call("PUT", "askers", api.Askers, api.Askers(listed(rules)))).allow
