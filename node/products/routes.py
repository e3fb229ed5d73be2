"""The local API for products, subscriptions and sharing policies."""

from aiohttp import web

from talaia.acl.rules import checked_rules
from talaia.node.core import Core
from talaia.node.network.pacing import Pacer
from talaia.node.products.copies import Copies
from talaia.node.products.distribution import Distribution
from talaia.node.products.downloads import Downloads
from talaia.node.products.fetching import Fetching
from talaia.node.products.folders import Folders
from talaia.node.products.policies import Policies
from talaia.node.products.publishing import Publishing
from talaia.node.products.search import Searching
from talaia.node.products.sending import send_file
from talaia.node.products.store import Store
from talaia.node.products.subscriptions import Subscriptions, show_subscription
from talaia.node.products.sync import CatalogueSync
from talaia.node.products.tables import subscriptions
from talaia.wire.api import products as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Transaction
from talaia.wire.errors import BadRequest, Forbidden
from talaia.wire.routes import route


class OwnerRoutes:
    def __init__(
        self, publishing: Publishing, policies: Policies, distribution: Distribution
    ) -> None:
        self._publishing = publishing
        self._policies = policies
        self._distribution = distribution

    @route("POST", "/api/v1/products", "operator", takes_file=True)
    async def publish(self, request: web.Request, query: api.Upload) -> api.OwnProduct:
        """Publish the request's body under a name. A name used before makes a new version."""
        if request.content_type == "multipart/form-data":
            raise BadRequest(
                "Send the file itself as the body (curl --data-binary @FILE), not a form."
            )
        content = request.content.iter_any()
        return await self._publishing.publish(query, content, request.content_length or query.size)

    @route("GET", "/api/v1/products", "viewer")
    async def list_products(self) -> list[api.OwnProduct]:
        """List this unit's own products, newest first."""
        return await self._publishing.all()

    @route("GET", "/api/v1/products/{id}", "viewer")
    async def get_product(self, id: str) -> api.OwnProduct:
        """One of this unit's own products."""
        return await self._publishing.one(id)

    @route("GET", "/api/v1/products/{id}/versions", "viewer")
    async def list_versions(self, id: str) -> list[api.Product]:
        """The versions of one of this unit's own products, newest first."""
        return await self._publishing.versions(id)

    @route("PUT", "/api/v1/products/{id}/rules", "operator")
    async def share(self, id: str, body: api.Rules) -> api.OwnProduct:
        """Replace a product's rules. Units that lose access are told to remove their copies."""
        return await self._publishing.share(id, body.to)

    @route("DELETE", "/api/v1/products/{id}", "operator")
    async def withdraw(self, id: str) -> api.OwnProduct:
        """Withdraw a product from every other unit."""
        return await self._publishing.withdraw(id)

    @route("GET", "/api/v1/products/{id}/distribution", "viewer")
    async def distribution(self, id: str) -> list[api.Recipient]:
        """Who may read a product, who has it, and who is still missing."""
        return await self._distribution.of(id)

    @route("GET", "/api/v1/fetch-log", "operator")
    async def fetch_log(self, query: api.LogQuery) -> list[api.LogEntry]:
        """Who fetched what, newest first. For the next page, send the last `number` as `before`."""
        return await self._distribution.log(query)

    @route("POST", "/api/v1/readers", "viewer")
    async def preview_readers(self, body: api.Rules) -> api.Admitted:
        """The units that these rules would admit. Nothing is shared."""
        return self._policies.preview(checked_rules(body.to))

    @route("GET", "/api/v1/policies", "viewer")
    async def list_policies(self) -> list[api.Policy]:
        """List the standing sharing policies."""
        return await self._policies.all()

    @route("PUT", "/api/v1/policies", "admin")
    async def set_policy(self, body: api.Policy) -> api.Admitted:
        """Set the readers of later publications that match a pattern and name none themselves."""
        return await self._policies.set(body)

    @route("DELETE", "/api/v1/policies", "admin")
    async def remove_policy(self, query: api.PatternOnly) -> None:
        """Remove a policy. What it has shared stays shared."""
        await self._policies.remove(query.pattern)


class ReaderRoutes:
    def __init__(
        self,
        store: Store,
        searching: Searching,
        fetching: Fetching,
        downloads: Downloads,
        copies: Copies,
    ) -> None:
        self._store = store
        self._searching = searching
        self._fetching = fetching
        self._downloads = downloads
        self._copies = copies

    @route("POST", "/api/v1/query", "viewer")
    async def query(self, caller: Account, body: api.Query) -> api.Results:
        """Find products, newest first. While `next` is set, send it back as `cursor`."""
        return await self._searching.query(body, caller)

    @route("POST", "/api/v1/products/{id}/transfer", "viewer")
    async def start_transfer(
        self, caller: Account, id: str, body: api.FetchRequest
    ) -> api.Transfer:
        """Have the node fetch a product from its owner, and wait up to `wait_s` for that."""
        await self._fetching.start(id, body.version)
        return await self._fetching.follow(id, body.version, caller, body.wait_s)

    @route("GET", "/api/v1/products/{id}/transfer", "viewer")
    async def follow_transfer(
        self, caller: Account, id: str, query: api.FetchRequest
    ) -> api.Transfer:
        """The progress of a fetch, after waiting up to `wait_s` while it runs."""
        return await self._fetching.follow(id, query.version, caller, query.wait_s)

    @route("DELETE", "/api/v1/products/{id}/transfer", "operator")
    async def cancel_transfer(self, id: str) -> None:
        """Stop fetching a product, or decline one that is waiting for approval."""
        await self._downloads.cancel(id)

    @route("GET", "/api/v1/products/{id}/content", "viewer")
    async def content(
        self, request: web.Request, caller: Account, id: str, query: api.Which
    ) -> web.StreamResponse:
        """A product's bytes, fetched first if need be. Takes `Range`; `ETag` is the SHA-256."""
        manifest = await self._fetching.open(id, query.version, caller)
        return await send_file(request, self._store.path(manifest.sha256), manifest, Pacer(None))

    @route("POST", "/api/v1/products/{id}/ack", "responder")
    async def acknowledge(self, caller: Account, id: str) -> api.Received:
        """Tell the owner that a person here has seen the version that we hold."""
        return await self._copies.acknowledge(id, caller)

    @route("GET", "/api/v1/received", "viewer")
    async def list_received(self, caller: Account) -> list[api.Received]:
        """List other units' products that this node holds or has held, newest first."""
        return await self._copies.all(caller)


class SubscriptionRoutes:
    def __init__(
        self, core: Core, subscribed: Subscriptions, folders: Folders, sync: CatalogueSync
    ) -> None:
        self._database = core.database
        self._subscribed = subscribed
        self._folders = folders
        self._sync = sync

    @route("GET", "/api/v1/subscriptions", "viewer")
    async def list_subscriptions(self) -> list[api.Subscription]:
        """List the subscriptions."""
        return await self._subscribed.all()

    @route("POST", "/api/v1/subscriptions", "operator")
    async def subscribe(self, caller: Account, body: api.Subscribe) -> api.Subscription:
        """Fetch whatever matches a pattern, now and later. Only an admin may name a folder."""
        if body.into is not None and not caller.has_role("admin"):
            raise Forbidden(
                "Only an admin may have files written to a folder on the node's machine."
            )

        def add(tx: Transaction) -> str:
            subscription = self._subscribed.add(tx, body)
            if body.into is not None:
                self._folders.plan_all(tx)
            return subscription

        added = await self._database.write(add)
        await self._sync.settled(subscriptions, added)
        return show_subscription(
            (await self._database.read(lambda tx: tx.find(subscriptions, id=added)))[0]
        )

    @route("DELETE", "/api/v1/subscriptions", "operator")
    async def unsubscribe(self, query: api.PatternOnly) -> None:
        """End a subscription. What it has fetched stays."""
        ended = await self._database.write(lambda tx: self._subscribed.remove(tx, query.pattern))
        await self._sync.settled(subscriptions, ended)
