"""The node client's methods for a ship's transformations, contexts and external brokers."""

from typing import Any

from talaia.client.base import segment
from talaia.client.products import ProductMethods
from talaia.wire.api import ship_ngsi as api


class NgsiMethods(ProductMethods):
    async def ship_transforms(self) -> list[api.Transform]:
        return await self._call("GET", "ship/transforms", list[api.Transform])

    async def set_ship_transform(self, topic: str, spec: list[Any] | str) -> api.Transform:
        path = f"ship/transforms/{segment(topic)}"
        return await self._call("PUT", path, api.Transform, api.NewTransform(spec))

    async def remove_ship_transform(self, topic: str) -> None:
        """The shipped spec applies again, if the topic has one."""
        await self._call("DELETE", f"ship/transforms/{segment(topic)}", dict)

    async def ship_contexts(self) -> list[api.RegisteredContext]:
        return await self._call("GET", "ship/contexts", list[api.RegisteredContext])

    async def add_ship_context(self, url: str, document: dict[str, Any]) -> api.RegisteredContext:
        body = api.NewContext(url, document)
        return await self._call("PUT", "ship/contexts", api.RegisteredContext, body)

    async def remove_ship_context(self, url: str) -> None:
        await self._call("DELETE", "ship/contexts", dict, url=url)

    async def ship_forwards(self) -> list[api.Forward]:
        return await self._call("GET", "ship/forwards", list[api.Forward])

    async def set_ship_forward(self, name: str, url: str, **settings: Any) -> api.Forward:
        """`settings` are the other fields of `ForwardSettings`."""
        body = api.ForwardSettings(url=url, **settings)
        return await self._call("PUT", f"ship/forwards/{segment(name)}", api.Forward, body)

    async def remove_ship_forward(self, name: str) -> None:
        await self._call("DELETE", f"ship/forwards/{segment(name)}", dict)
