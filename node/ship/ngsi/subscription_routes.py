"""Creating, reading, changing and deleting subscriptions. Their endpoints may hold passwords."""

import asyncio
import time
import uuid
from typing import Any

from aiohttp import web
from msgspec.structs import replace

from talaia.node.ship.ngsi import queues
from talaia.node.ship.ngsi.calls import PAGING, ROOT, Call, created, done, path_of
from talaia.node.ship.ngsi.outlets import Outlets
from talaia.node.ship.ngsi.registered import Contexts
from talaia.node.ship.ngsi.settings import NgsiSettings
from talaia.node.ship.ngsi.subscription import Subscription
from talaia.node.ship.ngsi.subscription_model import Definition, cleaned, shown
from talaia.node.ship.ngsi.values import uri
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, Conflict, NotFound
from talaia.wire.routes import route

_ALL = f"{ROOT}/subscriptions"
_ONE = f"{_ALL}/{{id}}"


class SubscriptionRoutes:
    def __init__(
        self, database: Database, outlets: Outlets, contexts: Contexts, settings: NgsiSettings
    ) -> None:
        self._database = database
        self._outlets = outlets
        self._contexts = contexts
        self._hosts = {host.lower() for host in settings.notify_hosts}
        self._changing = asyncio.Lock()

    @route("POST", _ALL, "operator")
    async def create_entity_subscription(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library)
        members = await _members(call)
        members.setdefault("id", f"urn:ngsi-ld:Subscription:{uuid.uuid4()}")
        async with self._changing:
            subscription = await asyncio.to_thread(self._build, call, members, None)
            if subscription.id in self._outlets.current:
                raise Conflict(f"There already is a subscription {subscription.id}.")
            await self._database.write(lambda tx: self._outlets.save(tx, subscription))
        return created("subscriptions", subscription.id)

    @route("GET", _ALL, "operator")
    async def list_entity_subscriptions(self, request: web.Request) -> web.Response:
        call = Call(request, self._contexts.library, PAGING, ["sysAttrs", "count"])
        offset, limit, count = call.paging()
        every = [s for _, s in sorted(self._outlets.current.items()) if isinstance(s, Subscription)]
        page = await self._database.read(
            lambda tx: [_shown(tx, call, one) for one in every[offset : offset + limit]]
        )
        has_more = len(every) > offset + limit
        return call.with_paging(call.reply(page), has_more, len(every) if count else None)

    @route("GET", _ONE, "operator")
    async def read_entity_subscription(self, request: web.Request, id: str) -> web.Response:
        call, found = Call(request, self._contexts.library, options=["sysAttrs"]), self._find(id)
        return call.reply(await self._database.read(lambda tx: _shown(tx, call, found)))

    @route("PATCH", _ONE, "operator")
    async def change_entity_subscription(self, request: web.Request, id: str) -> web.Response:
        call = Call(request, self._contexts.library)
        members = await _members(call)
        if members.setdefault("id", id) != id:
            raise BadRequest("A subscription's `id` cannot be changed.")
        async with self._changing:
            old = self._find(id).definition
            subscription = await asyncio.to_thread(self._build, call, members, old)
            await self._database.write(lambda tx: self._outlets.save(tx, subscription))
        return done()

    @route("DELETE", _ONE, "operator")
    async def delete_entity_subscription(self, request: web.Request, id: str) -> web.Response:
        Call(request, self._contexts.library)
        async with self._changing:
            self._find(id)
            await self._database.write(lambda tx: self._outlets.remove(tx, id))
        return done()

    def _find(self, id: str) -> Subscription:
        found = self._outlets.current.get(uri(id, "A subscription's ID"))
        if not isinstance(found, Subscription):
            raise NotFound(f"There is no subscription {id}.")
        return found

    def _build(self, call: Call, members: dict[str, Any], old: Definition | None) -> Subscription:
        now, id = time.time(), uri(members["id"], "A subscription's `id`")
        base = old or Definition(
            document={}, names={}, terms={}, source=[], link="", created=now, modified=now
        )
        definition = replace(
            base,
            document={k: v for k, v in (base.document | members).items() if v is not None},
            names={
                member: dict(some) for member, some in base.names.items() if member not in members
            },
            modified=now,
        )
        if old is None or "jsonldContext" in members:
            named = members.get("jsonldContext")
            context = call.library.resolve(uri(named, "`jsonldContext`")) if named else call.context
            definition.terms, definition.source = dict(context.terms), context.source
            hosted = f"{call.request.scheme}://{call.request.host}{path_of('jsonldContexts', id)}"
            definition.link = context.url or uri(hosted, "The address of its context")
        subscription = Subscription(definition, call.context)
        if members.get("expiresAt") and subscription.expires_at <= now:
            raise BadRequest("`expiresAt` lies in the past.")
        if self._hosts and "notification" in members and subscription.url.host not in self._hosts:
            raise BadRequest(
                f"{subscription.url.host} is not among `notify_hosts` in this node's settings."
            )
        return subscription


async def _members(call: Call) -> dict[str, Any]:
    def read(sent: Any) -> dict[str, Any]:
        call.context = call.context_of(sent)
        return cleaned(sent)

    return await call.read(read)


def _shown(tx: Transaction, call: Call, subscription: Subscription) -> dict[str, Any]:
    progress, times = queues.progress_of(tx, subscription.id), "sysAttrs" in call.options
    return shown(subscription.definition, subscription.status, progress, call.context, times)
