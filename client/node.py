"""The client of a node's API."""

from talaia.client.alerts import AlertMethods
from talaia.client.areas import AreaMethods
from talaia.client.assistance import AssistanceMethods
from talaia.client.base import segment
from talaia.client.evacuation import EvacuationMethods
from talaia.client.services import ServiceMethods
from talaia.client.ship_bus import BusMethods
from talaia.client.ship_command import CommandMethods
from talaia.client.ship_ngsi import NgsiMethods
from talaia.client.sitreps import SitRepMethods
from talaia.client.translations import TranslationMethods
from talaia.client.triage import TriageMethods
from talaia.client.workgroups import WorkgroupMethods
from talaia.wire.api.accounts import Token
from talaia.wire.api.chat import ChatLine, SayTo
from talaia.wire.api.federation import NodeStatus


class NodeClient(
    BusMethods,
    NgsiMethods,
    CommandMethods,
    EvacuationMethods,
    TriageMethods,
    ServiceMethods,
    WorkgroupMethods,
    AssistanceMethods,
    TranslationMethods,
    AlertMethods,
    AreaMethods,
    SitRepMethods,
):
    KIND = "node"

    async def status(self) -> NodeStatus:
        return await self._call("GET", "status", NodeStatus)

    async def catalogue_token(self) -> Token:
        """A token with which another program can act as this unit at the catalogue."""
        return await self._call("POST", "catalogue-token", Token)

    async def retry_message(self, id: str) -> None:
        await self._call("POST", f"outbox/{segment(id)}/retry", dict)

    async def discard_message(self, id: str) -> None:
        await self._call("DELETE", f"outbox/{segment(id)}", dict)

    async def say(self, unit: str, text: str, *, urgent: bool = False) -> ChatLine:
        return await self._call("POST", "chat", ChatLine, SayTo(text, urgent, to=unit))

    async def chat(self, unit: str | None = None) -> list[ChatLine]:
        return await self._call("GET", "chat", list[ChatLine], unit=unit)
