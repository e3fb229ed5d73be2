"""Routes for a unit's event stream and for posting to other units' mailboxes."""

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.catalogue.events import log
from talaia.catalogue.events.streams import Streams
from talaia.wire.database import Database, Transaction
from talaia.wire.protocol.events import Letter, Letters, Position
from talaia.wire.roster import Roster
from talaia.wire.routes import route


class EventRoutes:
    def __init__(
        self, database: Database, roster: Roster, events: log.EventLog, streams: Streams
    ) -> None:
        self._database = database
        self._roster = roster
        self._events = events
        self._streams = streams
        self._acknowledging = database.batched(log.acknowledge)

    @route("GET", "/catalogue/events", "unit")
    async def stream(
        self, request: web.Request, caller: UnitCard, query: Position
    ) -> web.StreamResponse:
        cursor = query.cursor or request.headers.get("Last-Event-ID", "")
        return await self._streams.serve(request, caller, cursor)

    @route("POST", "/catalogue/events/ack", "unit")
    async def acknowledge(self, caller: UnitCard, body: Position) -> None:
        await self._acknowledging.submit((caller.unit, body.cursor))

    @route("POST", "/catalogue/mail", "unit")
    async def post(self, caller: UnitCard, body: Letters) -> None:
        addressed: dict[str, list[Letter]] = {}
        for letter in body.letters:
            addressed.setdefault(self._roster.require(letter.to).unit, []).append(letter)

        def keep(tx: Transaction) -> None:
            for recipient, letters in addressed.items():
                self._events.post(tx, caller.unit, recipient, letters)

        await self._database.write_grouped(keep)
