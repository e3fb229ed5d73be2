"""`/catalogue/pub`, `/sub` and `/query`, and the records through which nodes stay in step."""

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.publications import store
from talaia.catalogue.publications.admission import Admission
from talaia.catalogue.publications.pages import EncodedPage
from talaia.catalogue.publications.registry import Registry
from talaia.catalogue.publications.search import Searcher
from talaia.naming import encode, fold
from talaia.wire.database import Database, Row
from talaia.wire.errors import Refusal
from talaia.wire.protocol.publications import (
    Named,
    Page,
    Publication,
    Publish,
    Published,
    PublishMany,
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
        self._admission = Admission(roster)
        self._registry = registry
        self._searcher = searcher
        self._events = events

    @route("POST", "/catalogue/pub", "unit")
    async def publish(self, caller: UnitCard, body: Publish) -> Publication | None:
        row = await self._registry.publish(caller, body)
        publication = self._receipt(row, caller, body)
        if publication is not None:
            publication.readers = self._admission.readers(caller.unit, row.rules)
        return publication

    @route("POST", "/catalogue/pub/bulk", "unit")
    async def publish_many(self, caller: UnitCard, body: PublishMany) -> Published:
        body.refuse_posing(caller.unit)
        reply = Published([], {})
        outcomes = await self._registry.publish_many(caller, body.publications)
        for place, (request, outcome) in enumerate(zip(body.publications, outcomes, strict=True)):
            if isinstance(outcome, Refusal):
                reply.refused[place] = outcome.to_wire()
            elif publication := self._receipt(outcome, caller, request):
                reply.publications.append(publication)
        return reply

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

    def _receipt(self, row: Row, owner: UnitCard, request: Publish) -> Publication | None:
        publication = self._searcher.present(row, owner)
        if publication is not None:
            publication.warnings = self._admission.warnings(owner.unit, row.rules)
            if request.rules is None and not row.rules:
                publication.warnings.append('Without "AccessRights", only its owner can find it.')
        return publication

    def _add_readers(self, publications: list[Publication]) -> None:
        for publication in publications:
            if publication.rules is not None:
                publication.readers = self._admission.readers(publication.unit, publication.rules)
