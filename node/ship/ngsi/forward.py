"""An external broker that is kept up to date with batch upserts and deletes.

Only an entity's latest state waits, so a long outage costs no more than the entities themselves.
Names go as full IRIs where the core context has none, so that broker needs no context of ours.
"""

import contextlib
import math
import re
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any

import aiohttp
import msgspec

from talaia.node.alerts.to_access_point import FINAL
from talaia.node.alerts.transport import NotNow
from talaia.node.ship.ngsi import endpoints, limits, selection
from talaia.node.ship.ngsi.contexts import CORE, Context
from talaia.node.ship.ngsi.model import Change, Entity
from talaia.node.ship.ngsi.outlet import Item, Outlet, Send
from talaia.node.ship.ngsi.rendering import View
from talaia.wire.api.ship_ngsi import ForwardSettings
from talaia.wire.errors import BadRequest

_BATCH_ITEMS = 100
_BATCH_BYTES = 2**19
_VIEW = View(CORE)


class ForwardDefinition(msgspec.Struct):
    name: str
    settings: ForwardSettings
    terms: dict[str, str]


class _Failure(msgspec.Struct, rename="camel"):
    entity_id: str
    error: dict[str, Any] = {}


class _Outcome(msgspec.Struct):
    errors: list[_Failure]


class Forward(Outlet):
    KIND = "forward"
    coalesces = True
    # Every entity, and as many that have been deleted.
    most_queued = 2 * limits.MAX_ENTITIES
    most_queued_bytes = give_up_after_s = math.inf
    definition: ForwardDefinition

    def __init__(self, definition: ForwardDefinition) -> None:
        self.definition, settings = definition, definition.settings
        # No colon, so that it is never a subscription's ID.
        if not re.fullmatch(r"\w[\w.-]{0,63}", definition.name):
            raise BadRequest("Name it with up to 64 letters, digits, `.`, `_` and `-`.")
        self.id = definition.name
        self.url = endpoints.address(settings.url, ("http", "https"), "A broker's address")
        endpoints.check_headers(settings.headers, self.url)
        if self.url.query_string or self.url.fragment:
            raise BadRequest("Write a broker's address like https://scorpio.example.org:9090.")
        root = self.url.path.rstrip("/").removesuffix("/ngsi-ld/v1")
        self._operations = self.url.with_path(f"{root}/ngsi-ld/v1/entityOperations")
        expand = Context(definition.terms, []).expand
        self.selection = selection.of_entities(
            [selection.Selector(settings.type)], expand
        ).narrowed(*selection.of_query(settings.q, expand))

    def items(self, changes: Sequence[Change]) -> Iterator[tuple[str, bytes]]:
        for change in changes:
            if change.after and self.selection.holds(change.after):
                yield self.item_of(change.after)
            elif change.before and self.selection.holds(change.before):
                yield change.before.id, b""

    def item_of(self, entity: Entity) -> tuple[str, bytes]:
        return entity.id, msgspec.json.encode(_VIEW.entity(entity))

    def batches(self, items: Sequence[Item]) -> Iterator[Sequence[Item]]:
        for same_kind in ([i for i in items if i.body], [i for i in items if not i.body]):
            batch: list[Item] = []
            for item in same_kind:
                size = len(item.body) + sum(len(other.body) for other in batch)
                if batch and (len(batch) == _BATCH_ITEMS or size > _BATCH_BYTES):
                    yield batch
                    batch = []
                batch.append(item)
            if batch:
                yield batch

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Send]:
        headers = self.definition.settings.headers | {"Content-Type": "application/json"}
        async with endpoints.http_session(headers) as session:
            yield lambda items: self._send(session, items)

    async def _send(self, session: aiohttp.ClientSession, items: Sequence[Item]) -> list[str]:
        deleting = not items[0].body
        body = msgspec.json.encode([i.subject if deleting else msgspec.Raw(i.body) for i in items])
        url = self._operations / "delete" if deleting else self._operations / "upsert"
        url = url if deleting else url.with_query(options="replace")
        status, reply = await endpoints.post(session, url, body)
        if status == 207:
            return _refused(reply, deleting)[: len(items)]
        # Not 200: that is a web page, such as the sign-in of a port's network.
        if status in (201, 204) or (deleting and status == 404):
            return []
        if status not in FINAL:
            raise NotNow(f"The broker answered {status}.")
        if len(items) == 1:
            return [f"The broker answered {status} to {items[0].subject}."]
        # One entity that it cannot take must not cost the others their place.
        half = len(items) // 2
        return await self._send(session, items[:half]) + await self._send(session, items[half:])


def _refused(reply: bytes, deleting: bool) -> list[str]:
    try:
        failures = msgspec.json.decode(reply, type=_Outcome).errors
    except (ValueError, RecursionError):
        raise NotNow("The broker answered 207 with something that is not NGSI-LD.") from None
    reasons = []
    for failure in failures:
        kind = str(failure.error.get("type", "")).rpartition("/")[2]
        if kind in ("InternalError", "LdContextNotAvailable"):
            raise NotNow(f"The broker could not store {failure.entity_id} for now.")
        if not (deleting and kind == "ResourceNotFound"):
            detail = failure.error.get("detail") or failure.error.get("title") or kind
            reasons.append(f"The broker refused {failure.entity_id}: {detail}")
    return reasons
