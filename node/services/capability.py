"""The local API for offering and calling services."""

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.services.calling import Calling
from talaia.node.services.offering import Offering
from talaia.node.services.providing import Providing
from talaia.wire.api import services as api
from talaia.wire.api.accounts import Account
from talaia.wire.routes import route


class Services(Capability):
    def __init__(self, core: Core, products: Products) -> None:
        self._database = core.database
        self._offering = Offering(core, products.publishing)
        self._providing = Providing(core, products)
        self._calling = Calling(core, products, self._providing)
        self.local_routes = [self]

    async def start(self) -> None:
        await self._providing.start()

    @route("GET", "/api/v1/services", "admin")
    async def list_services(self) -> list[api.Offered]:
        """List the services that this unit offers."""
        return await self._offering.all()

    @route("PUT", "/api/v1/services", "admin")
    async def offer_service(self, body: api.Definition) -> api.Offered:
        """Offer a service, or replace the one of that name. Withdraw its ID to end it."""
        return await self._offering.offer(body)

    @route("GET", "/api/v1/services/{id}", "viewer")
    async def describe_service(self, caller: Account, id: str) -> api.Description:
        """What a service of any unit does, and the parameters that it takes."""
        return await self._calling.describe(id, caller)

    @route("POST", "/api/v1/services/{id}/runs", "operator")
    async def call_service(self, caller: Account, id: str, body: api.Call) -> api.Run:
        """Ask for a run. The node fetches its result by itself."""
        return await self._calling.call(id, body, caller)

    @route("GET", "/api/v1/runs", "viewer")
    async def list_runs(self, caller: Account) -> list[api.Run]:
        """List the runs that this unit has asked for or been asked for, newest first."""
        return await self._database.read(lambda tx: self._calling.all(tx, caller))

    @route("GET", "/api/v1/runs/{id}", "viewer")
    async def show_run(self, caller: Account, id: str) -> api.Run:
        """The state of one run."""
        return await self._database.read(lambda tx: self._calling.one(tx, id, caller))

    @route("DELETE", "/api/v1/runs/{id}", "operator")
    async def cancel_run(self, caller: Account, id: str) -> api.Run:
        """Cancel a run, as its caller or its provider."""
        return await self._database.write(lambda tx: self._calling.cancel(tx, id, caller))
