"""Calling a service, and following the run until its result is here."""

import asyncio
import secrets
import time

import sqlalchemy as sa

from talaia.acl.manifests import belongs_to, product_id
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.products.copies import held_copy
from talaia.node.services.parameters import checked_parameters
from talaia.node.services.providing import Providing
from talaia.node.services.runs import STAGE, advance, show_run
from talaia.node.services.tables import runs
from talaia.wire.accounts import holds_any
from talaia.wire.api.accounts import Account
from talaia.wire.api.services import DESCRIPTION_MEDIA_TYPE, Call, Description, Run
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Conflict, NotFound
from talaia.wire.limits import MAX_MESSAGE_BYTES
from talaia.wire.protocol.services import Called, Progressed
from talaia.wire.routes import parse_json


class Calling:
    def __init__(self, core: Core, capability: Products, providing: Providing) -> None:
        self._core = core
        self._unit = core.identity.unit
        self._products = capability
        self._providing = providing
        core.inbox.handle(Progressed, self._on_progress)

    async def describe(self, service: str, account: Account) -> Description:
        """From its provider, or from the copy held here while that is out of reach."""
        manifest = await self._products.fetching.open(service, None, account)
        if manifest.media_type != DESCRIPTION_MEDIA_TYPE or manifest.size > MAX_MESSAGE_BYTES:
            raise BadRequest("That product is not a service. Find one with `talaia service find`.")
        content = await asyncio.to_thread(self._products.store.path(manifest.sha256).read_bytes)
        return parse_json(content, Description, "The service's description")

    async def call(self, service: str, call: Call, account: Account) -> Run:
        description = await self.describe(service, account)
        provider = self._products.fetching.owner_of(service)
        parameters = checked_parameters(description.parameters, call.parameters)
        called = Called(product_id(self._unit, secrets.token_hex(16)), service, parameters)

        def send(tx: Transaction) -> Run:
            copy = held_copy(tx, service)
            parties = {
                "caller": self._unit,
                "provider": provider,
                "roles": copy.roles if copy else [],
            }
            what = {"service": service, "name": description.name, "parameters": parameters}
            tx.add(runs, id=called.run, **parties, **what, state="sent", detail="", at=time.time())
            self._send(tx, provider, called)
            return show_run(self._require(tx, called.run, account))

        return await self._core.database.write(send)

    def cancel(self, tx: Transaction, run: str, account: Account) -> Run:
        row = self._require(tx, run, account)
        if STAGE[row.state] == STAGE["done"]:
            raise Conflict(f"That run has already ended: it is {row.state}.")
        if row.provider == self._unit:
            self._providing.cancel(tx, row)
        else:
            self._send(tx, row.provider, Called(row.id, row.service, row.parameters, cancel=True))
            # At once, since the provider may never answer.
            advance(tx, Progressed(row.id, "cancelled", "Cancelled by its caller."))
        return self.one(tx, run, account)

    def one(self, tx: Transaction, run: str, account: Account) -> Run:
        return show_run(self._require(tx, run, account))

    def all(self, tx: Transaction, account: Account) -> list[Run]:
        rows = tx.rows(sa.select(runs).order_by(runs.c.number.desc()))
        return [show_run(row) for row in rows if self._is_open_to(row, account)]

    def _send(self, tx: Transaction, provider: str, called: Called) -> None:
        if provider == self._unit:
            self._providing.take_call(tx, self._unit, called)
        else:
            self._core.outbox.send(tx, provider, called)

    def _require(self, tx: Transaction, run: str, account: Account) -> Row:
        row = tx.get(runs, id=run)
        if row is None or not self._is_open_to(row, account):
            raise NotFound(f"There is no run {run!r}. See `talaia service runs`.")
        return row

    def _is_open_to(self, row: Row, account: Account) -> bool:
        return row.provider == self._unit or holds_any(account, tuple(row.roles))

    def _on_progress(self, tx: Transaction, provider: str, news: Progressed) -> None:
        if tx.get(runs, id=news.run, provider=provider) is None:
            # A restore may have made us forget the run. Its result can still be found by a query.
            return
        if advance(tx, news) and news.result and belongs_to(news.result, provider):
            self._products.downloads.expect(tx, news.result, provider, 0)
