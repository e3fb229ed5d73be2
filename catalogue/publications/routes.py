"""`/catalogue/pub`, `/sub` and `/query`, and the records through which nodes stay in step."""

import functools

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.acl.rules import admitted_units, idle_rule_warnings
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications import store
from talaia.catalogue.publications.pages import EncodedPage
from talaia.catalogue.publications.registry import Registry
from talaia.catalogue.publications.search import Searcher
from talaia.naming import encode, fold
from talaia.wire.database import Database
from talaia.wire.protocol.publications import (
    Named,
    Page,
    Publication,
    Publish,
    Records,
    RecordsQuery,
    Search,
)
from talaia.wire.roster import Roster
from talaia.wire.routes import route


class PublicationRoutes:
    def __init__(
        self,
        database: Database,
        roster: Roster,
        registry: Registry,
        searcher: Searcher,
        events: EventLog,
    ) -> None:
        self._database = database
        self._roster = roster
        self._registry = registry
        self._searcher = searcher
        self._events = events

    @route("POST", "/catalogue/pub", "unit")
    async def publish(self, caller: UnitCard, body: Publish) -> Publication | None:
        body.refuse_posing(caller.unit)
        row = await self._registry.publish(caller, body)
        publication = self._searcher.present(row, caller)
        if publication is not None:
            publication.warnings = idle_rule_warnings(
                caller.unit, row.rules, self._roster.readers()
            )
            if body.rules is None and not row.rules:
                publication.warnings.append('Without "AccessRights", only its owner can find it.')
            self._add_readers([publication])
        return publication

    @route("DELETE", "/catalogue/pub", "unit")
    async def withdraw(self, caller: UnitCard, body: Named) -> None:
        body.refuse_posing(caller.unit)
        await self._registry.withdraw(caller.unit, body.texts)

    @route("GET", "/catalogue/pub", "unit")
    async def inspect(self, caller: UnitCard, body: Search) -> Page:
        if isinstance(body.given, str) and fold(body.given) == fold(caller.unit):
            # The way to ask for all one's own, whatever signs the ID holds.
            body.given = encode(caller.unit)
        page = (await self._search(caller, body)).decoded()
        self._add_readers(page.publications)
        return page

    @route("POST", "/catalogue/sub", "unit")
    async def subscribe(self, caller: UnitCard, body: Search) -> web.Response:
        body.refuse_posing(caller.unit)
        if body.cursor is None:
            await self._registry.subscribe(caller.unit, body.texts)
        return (await self._search(caller, body)).response()

    @route("DELETE", "/catalogue/sub", "unit")
    async def unsubscribe(self, caller: UnitCard, body: Named) -> None:
        body.refuse_posing(caller.unit)
        await self._registry.unsubscribe(caller.unit, body.texts)

    @route("POST", "/catalogue/query", "unit")
    async def query(self, caller: UnitCard, body: Search) -> web.Response:
        page = await self._search(caller, body)
        if body.deliver:
            found = page.decoded().publications
            wanted = [(caller.unit, p.id) for p in found if p.unit != caller.unit]
            await self._database.write(lambda tx: self._events.append(tx, "delivery", wanted))
        return page.response()

    @route("PUT", "/catalogue/records", "unit")
    async def put_records(self, caller: UnitCard, body: Records) -> Records:
        return await self._registry.take_records(caller, body)

    @route("GET", "/catalogue/records", "unit")
    async def get_records(self, caller: UnitCard, query: RecordsQuery) -> Records:
        return await self._database.read(
            lambda tx: store.records_page(tx, caller.unit, query.cursor)
        )

    async def _search(self, caller: UnitCard, body: Search) -> EncodedPage:
        body.refuse_posing(caller.unit)
        return await self._searcher.search(caller, body.texts, body.limit, body.cursor)

    def _add_readers(self, publications: list[Publication]) -> None:
        known = self._roster.readers()
        # Most of an owner's products share a few lists of rules.
        admitted = functools.cache(lambda owner, rules: admitted_units(owner, rules, known))
        for publication in publications:
            if publication.rules is not None:
                publication.readers = admitted(publication.unit, tuple(publication.rules))
