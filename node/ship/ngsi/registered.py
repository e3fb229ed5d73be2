"""The contexts that operators have registered, and that clients have asked the broker to host."""

import asyncio
import time
from typing import Any

import sqlalchemy as sa

from talaia.node.ship.ngsi.contexts import Library
from talaia.node.ship.ngsi.core_terms import ANY_CORE_URL
from talaia.node.ship.ngsi.limits import MAX_CONTEXTS
from talaia.node.ship.ngsi.tables import contexts
from talaia.node.ship.ngsi.values import require_shallow, uri
from talaia.wire.api.ship_ngsi import RegisteredContext
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound, TooMany


class Contexts:
    def __init__(self, database: Database) -> None:
        self.library = Library({})
        self._database = database

    async def load(self) -> None:
        rows = await self._database.read(lambda tx: tx.find(contexts))
        self.library = Library({row.url: row.document for row in rows})

    async def all(self) -> list[RegisteredContext]:
        def describe(tx: Transaction) -> list[RegisteredContext]:
            rows = tx.rows(sa.select(*contexts.c["url", "added_at"]).order_by(contexts.c.url))
            return [RegisteredContext(url, timestamp(at), self._missing(url)) for url, at in rows]

        return await self._database.read(describe)

    async def add(self, url: str, document: Any) -> RegisteredContext:
        if ANY_CORE_URL.fullmatch(uri(url, "A context's address")):
            raise BadRequest("The core context is built in, and cannot be replaced.")
        if not isinstance(document, dict) or "@context" not in document:
            raise BadRequest("A context's document is an object with an `@context`.")
        source, now = document["@context"], time.time()
        await asyncio.to_thread(require_shallow, source)
        trial = Library({**self.library.documents, url: source})
        missing = await asyncio.to_thread(trial.missing, url)

        def add(tx: Transaction) -> None:
            tx.put(contexts, url=url, document=source, added_at=now)
            if tx.count(contexts) > MAX_CONTEXTS:
                raise TooMany(f"{MAX_CONTEXTS} contexts are registered. Remove some.")
            tx.on_commit(lambda: self._use({**self.library.documents, url: source}))

        await self._database.write(add)
        return RegisteredContext(url, timestamp(now), missing)

    async def remove(self, url: str) -> None:
        def forget() -> None:
            self._use({key: kept for key, kept in self.library.documents.items() if key != url})

        def remove(tx: Transaction) -> None:
            if url not in self.library.documents or not tx.remove(contexts, url=url):
                raise NotFound(f"The context {url} is not registered.")
            tx.on_commit(forget)

        await self._database.write(remove)

    def _use(self, documents: dict[str, Any]) -> None:
        self.library = Library(documents)

    def _missing(self, url: str) -> list[str]:
        try:
            return self.library.missing(url)
        except BadRequest:
            # Those that it includes have since been replaced by ones that include too many.
            return []
