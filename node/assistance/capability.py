"""The local API for requests for assistance."""

from talaia.node.assistance.requests import Requests
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.wire.api import assistance as api
from talaia.wire.api.accounts import Account
from talaia.wire.api.federation import Waiting
from talaia.wire.routes import route


class Assistance(Capability):
    def __init__(self, core: Core) -> None:
        self._database = core.database
        self._requests = Requests(core)
        self.local_routes = [self]

    async def waiting(self) -> list[Waiting]:
        return await self._database.read(self._requests.unanswered)

    @route("GET", "/api/v1/assistance", "viewer")
    async def list_requests(self, caller: Account) -> list[api.Request]:
        """List this unit's requests and those made of it, newest first."""
        return await self._database.read(lambda tx: self._requests.all(tx, caller))

    @route("POST", "/api/v1/assistance", "operator")
    async def ask_for_assistance(self, caller: Account, body: api.Ask) -> api.Request:
        """Ask the units that these IDs or rules name. None of them learns of the others."""
        return await self._database.write(lambda tx: self._requests.ask(tx, body, caller))

    @route("GET", "/api/v1/assistance/{id}", "viewer")
    async def show_request(self, caller: Account, id: str) -> api.Request:
        """One request, with its answers."""
        return await self._database.read(lambda tx: self._requests.one(tx, id, caller))

    @route("POST", "/api/v1/assistance/{id}/answer", "operator")
    async def answer_request(self, caller: Account, id: str, body: api.Respond) -> api.Request:
        """Accept, offer part or decline. A later answer replaces an earlier one."""
        return await self._database.write(lambda tx: self._requests.respond(tx, id, body, caller))

    @route("POST", "/api/v1/assistance/{id}/close", "operator")
    async def close_request(self, caller: Account, id: str) -> api.Request:
        """Tell those who were asked that no more help is needed."""
        return await self._database.write(lambda tx: self._requests.close(tx, id, caller))

    @route("GET", "/api/v1/askers", "viewer")
    async def show_askers(self) -> api.Askers:
        """The rules that say who may ask this unit for assistance. At first, everyone."""
        return api.Askers(await self._database.read(self._requests.askers))

    @route("PUT", "/api/v1/askers", "admin")
    async def set_askers(self, body: api.Askers) -> api.Askers:
        """Replace the rules that say who may ask this unit for assistance."""
        return api.Askers(
            await self._database.write(lambda tx: self._requests.set_askers(tx, body.allow))
        )
