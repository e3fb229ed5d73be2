"""What other units may ask of this one about products."""

import functools

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.node.core import Core
from talaia.node.products.access import Access, log_event, no_such_product
from talaia.node.products.copies import held_copy, holding_of
from talaia.node.products.search import Searching
from talaia.node.products.sending import send_file
from talaia.node.products.store import Store
from talaia.node.products.tables import copies, products
from talaia.node.products.views import manifest_in
from talaia.wire.api.products import Which
from talaia.wire.database import Transaction
from talaia.wire.errors import NotFound
from talaia.wire.protocol.transfers import HeldCopy, Offer, OfferQuery, PeerPage, PeerQuery
from talaia.wire.routes import route


class ProductPeerRoutes:
    def __init__(self, core: Core, store: Store, access: Access, searching: Searching) -> None:
        self._core = core
        self._store = store
        self._access = access
        self._searching = searching

    @route("POST", "/peer/query", "unit")
    async def query(self, caller: UnitCard, body: PeerQuery) -> PeerPage:
        return await self._searching.answer(caller, body)

    @route("GET", "/peer/products/{id}", "unit")
    async def offer(self, caller: UnitCard, id: str, query: OfferQuery) -> Offer:
        return await self._offer(caller, id, query.version, query.after, sending=False)

    @route("GET", "/peer/products/{id}/content", "unit")
    async def content(
        self, request: web.Request, caller: UnitCard, id: str, query: Which
    ) -> web.StreamResponse:
        narrowed = self._access.narrowed.watch()
        manifest = manifest_in(await self._offer(caller, id, query.version, sending=True))

        async def check_again() -> None:
            nonlocal narrowed
            card = self._core.roster.directory.standing(caller.unit, caller.key)
            if narrowed.is_set():
                narrowed = self._access.narrowed.watch()
                await self._core.database.read(
                    lambda tx: self._access.check(tx, card, id, manifest.version)
                )

        path = self._store.path(manifest.sha256)
        return await send_file(request, path, manifest, self._core.bandwidth.sending, check_again)

    @route("GET", "/peer/copies", "unit")
    async def list_copies(self, caller: UnitCard) -> list[HeldCopy]:
        """What we hold of the caller's own products."""
        rows = await self._core.database.read(
            lambda tx: tx.find(copies, owner=caller.unit, withdrawn=False)
        )
        return [HeldCopy(row.manifest, holding_of(row)) for row in rows]

    @route("GET", "/peer/copies/{id}", "unit")
    async def return_copy(
        self, request: web.Request, caller: UnitCard, id: str, query: Which
    ) -> web.StreamResponse:
        """A copy goes back to its owner, and to nobody else."""
        copy = await self._core.database.read(lambda tx: held_copy(tx, id, query.version))
        if copy is None or copy.owner != caller.unit:
            raise no_such_product()

        async def check_again() -> None:
            self._core.roster.directory.standing(caller.unit, caller.key)

        path, pacer = self._store.path(copy.sha256), self._core.bandwidth.sending
        return await send_file(request, path, manifest_in(copy), pacer, check_again)

    async def _offer(
        self, card: UnitCard, product: str, version: int | None, after: int = 0, *, sending: bool
    ) -> Offer:
        def decide(tx: Transaction) -> Offer:
            offer = self._access.offer(tx, card, product, version, after)
            if sending:
                log_event(tx, "requested", product, manifest_in(offer).version, card.unit)
            return offer

        try:
            return await self._core.database.write(decide)
        except NotFound:
            # Logged after the reply, whose timing would otherwise show that the product exists.
            note = functools.partial(_log_refusal, product, version, card.unit)
            self._core.tasks.spawn(self._core.database.write(note), "logging a refusal")
            raise


def _log_refusal(product: str, version: int | None, unit: str, tx: Transaction) -> None:
    if tx.get(products, id=product) is not None:
        log_event(tx, "refused", product, version, unit)
