"""Finding products: at the catalogue, or without it by asking each owner."""

import asyncio
from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from talaia.acl.cards import UnitCard
from talaia.acl.encoding import short_hash
from talaia.acl.manifests import belongs_to
from talaia.naming import Pattern
from talaia.node.core import Core
from talaia.node.products.access import Access
from talaia.node.products.patterns import Patterns
from talaia.node.products.tables import copies, products
from talaia.node.products.views import manifest_in, product_of
from talaia.node.translations.glossary import Glossary
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.products import Product, Query, Results
from talaia.wire.database import Transaction
from talaia.wire.errors import BadReply, CardRevoked, Refusal, Unavailable, Unreachable
from talaia.wire.limits import MAX_PAGE, MAX_REPLY_BYTES
from talaia.wire.protocol.publications import Page, Publication, Search, name_of, publication_of
from talaia.wire.protocol.transfers import PeerPage, PeerQuery

# A cold start by satellite: handshake, sign-in and the question itself take five round trips.
_OWNER_TIMEOUT_S = 8
_CATALOGUE_HEAD_START_S = 4
_CATALOGUE_TIMEOUT_S = 15
_MAX_PAGES_PER_OWNER = 1000


class Searching:
    def __init__(self, core: Core, patterns: Patterns, access: Access, glossary: Glossary) -> None:
        self._core = core
        self._patterns = patterns
        self._access = access
        self._glossary = glossary

    async def query(self, query: Query, account: Account) -> Results:
        query.pattern = self._glossary.widened(query.pattern)
        results = await self._find(query)
        results.products = [found for found in results.products if holds_any(account, found.roles)]
        for found in results.products if self._glossary.language else ():
            found.local_name = self._glossary.name(found.name)
        return results

    async def answer(self, asker: UnitCard, query: PeerQuery) -> PeerPage:
        """Our own products that match and are open to this unit, in order of ID."""
        patterns = [self._patterns.stored(text) for text in query.patterns]
        found = await self._core.database.read(lambda tx: self._own(tx, asker, patterns))
        facts = (f"{p.id} {p.version} {p.sha256} {p.roles}" for p in found)
        digest = short_hash("talaia/answer/v1", *facts, length=16)
        rest = [] if digest == query.unless else [p for p in found if p.id > query.cursor]
        return PeerPage(rest[:MAX_PAGE], digest, rest[MAX_PAGE - 1].id if rest[MAX_PAGE:] else None)

    async def ask(self, unit: str, texts: Sequence[str], unless: str = "") -> PeerPage:
        """All of one owner's answer. Whatever it says of other units' products is dropped."""
        link, question = self._core.peers.get(unit).link, PeerQuery(list(texts), unless=unless)
        found: list[Publication] = []
        size = 0
        for _ in range(_MAX_PAGES_PER_OWNER):
            page = await link.call("POST", "/peer/query", PeerPage, question)
            found += [p for p in page.publications if p.unit == unit and belongs_to(p.id, unit)]
            if page.next is None:
                return PeerPage(found, page.digest)
            size += len(msgspec.json.encode(page))
            if size > MAX_REPLY_BYTES:
                break
            question.cursor = page.next
        raise BadReply(f"{unit} gave an answer without an end.")

    async def _find(self, query: Query) -> Results:
        """While the catalogue is silent the owners are asked too. If all answer, that will do."""
        catalogue = asyncio.create_task(self._from_catalogue(query))
        owners = None
        try:
            await asyncio.wait([catalogue], timeout=_CATALOGUE_HEAD_START_S)
            if not catalogue.done() and query.cursor is None:
                owners = asyncio.create_task(self._from_owners(query.pattern))
                await asyncio.wait([catalogue, owners], return_when=asyncio.FIRST_COMPLETED)
                if not catalogue.done() and not owners.result().unanswered:
                    return owners.result()
            return await catalogue or await (owners or self._from_owners(query.pattern))
        finally:
            for task in filter(None, (catalogue, owners)):
                task.cancel()

    async def _from_catalogue(self, query: Query) -> Results | None:
        uplink = self._core.uplink
        if query.cursor is None and not await uplink.is_reachable():
            if uplink.is_shut_out:
                raise CardRevoked(f"{uplink.problem} Ask the catalogue's administrator.")
            return None
        search = Search(given=query.pattern, limit=query.limit, cursor=query.cursor)
        try:
            async with asyncio.timeout(_CATALOGUE_TIMEOUT_S if query.cursor is None else None):
                page = await uplink.link.call("POST", "/catalogue/query", Page, search)
        except (Unreachable, Unavailable, BadReply, TimeoutError):
            if query.cursor is not None:
                raise
            return None
        return Results([product_of(found, found.roles) for found in page.publications], page.next)

    async def _from_owners(self, text: str) -> Results:
        pattern, units = self._patterns.parse(text), self._core.peers.units()

        async def ask(unit: str) -> list[Publication] | None:
            try:
                async with asyncio.timeout(_OWNER_TIMEOUT_S):
                    return (await self.ask(unit, [text])).publications
            except (Refusal, TimeoutError):
                return None

        answers = await asyncio.gather(*map(ask, units))
        silent = [unit for unit, answer in zip(units, answers, strict=True) if answer is None]
        own, found = await self._core.database.read(
            lambda tx: (
                self._own(tx, self._core.identity.card, [pattern]),
                self._held(tx, pattern, silent),
            )
        )
        found += [product_of(p, p.roles) for answer in (own, *answers) for p in answer or ()]
        found.sort(key=lambda product: product.published_at, reverse=True)
        return Results(found, partial=True, unanswered=silent)

    def _own(self, tx: Transaction, asker: UnitCard, patterns: list[Pattern]) -> list[Publication]:
        unit, vocabulary = self._core.identity.unit, self._core.lexicon.vocabulary
        found, reader = [], self._core.roster.stored_reader(tx, asker.unit)
        for row in tx.run(sa.select(products).order_by(products.c.id)):
            if (grant := self._access.grant(row, reader)) is not None:
                name = name_of(row, unit, vocabulary)
                if any(pattern.matches(name) for pattern in patterns):
                    found.append(publication_of(unit, row, grant.roles))
        return found

    def _held(self, tx: Transaction, pattern: Pattern, owners: list[str]) -> list[Product]:
        """An owner that does not answer is stood in for by our copies of its products."""
        held = sa.select(copies).filter_by(withdrawn=False).order_by(copies.c.version)
        newest = {row.product: row for row in tx.rows(held) if row.owner in owners}
        vocabulary = self._core.lexicon.vocabulary
        return [
            product_of(manifest_in(row), tuple(row.roles))
            for row in newest.values()
            if pattern.matches(name_of(manifest_in(row), row.owner, vocabulary))
        ]
