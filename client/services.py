"""The node client's methods for remote services."""

from collections.abc import Mapping

from talaia.client.base import segment
from talaia.client.products import ProductMethods
from talaia.wire.api import services as api
from talaia.wire.api.products import Results


class ServiceMethods(ProductMethods):
    async def offer_service(self, definition: api.Definition) -> api.Offered:
        """To end the offer, withdraw its ID. To change who may call it, share that ID."""
        return await self._call("PUT", "services", api.Offered, definition)

    async def offered_services(self) -> list[api.Offered]:
        return await self._call("GET", "services", list[api.Offered])

    async def find_services(self, pattern: str = "/") -> Results:
        results = await self.query(f"Service/{pattern}")
        results.products = [
            p for p in results.products if p.media_type == api.DESCRIPTION_MEDIA_TYPE
        ]
        return results

    async def describe_service(self, id: str) -> api.Description:
        return await self._call("GET", f"services/{segment(id)}", api.Description)

    async def call_service(
        self, id: str, parameters: Mapping[str, api.Value] | None = None
    ) -> api.Run:
        call = api.Call(dict(parameters or {}))
        return await self._call("POST", f"services/{segment(id)}/runs", api.Run, call)

    async def runs(self) -> list[api.Run]:
        return await self._call("GET", "runs", list[api.Run])

    async def run(self, id: str) -> api.Run:
        return await self._call("GET", f"runs/{segment(id)}", api.Run)

    async def cancel_run(self, id: str) -> api.Run:
        return await self._call("DELETE", f"runs/{segment(id)}", api.Run)
