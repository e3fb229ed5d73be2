"""The local API of the data bus."""

import asyncio

from aiohttp import web
from msgspec.structs import replace

from talaia.formats.ship.ais import AisReader
from talaia.node.ship.bus import access, history
from talaia.node.ship.bus.arrivals import TOO_LARGE, stored_topic, unpack
from talaia.node.ship.bus.aside import list_aside
from talaia.node.ship.bus.intake import Intake
from talaia.node.ship.bus.voyages import Voyages
from talaia.wire.api import ship_bus as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Database
from talaia.wire.errors import BadRequest
from talaia.wire.routes import route
from talaia.wire.uploads import read_body

_MOST_REASONS = 100


class BusRoutes:
    def __init__(self, database: Database, intake: Intake, voyages: Voyages) -> None:
        self._database = database
        self._intake = intake
        self._voyages = voyages

    @route("GET", "/api/v1/ship/topics", "viewer")
    async def list_ship_topics(self) -> list[api.Topic]:
        """List the topics, with what each has carried on this voyage."""
        return await self._database.read(history.list_topics)

    # Only commands are audited, since sensors would bury what people did.
    @route(
        "POST",
        "/api/v1/ship/topics/{topic}",
        "responder",
        takes_file=True,
        changes=access.is_command,
    )
    async def post_ship_messages(
        self, caller: Account, topic: str, request: web.Request
    ) -> api.Taken:
        """Store one JSON message or a list. `ais-position` also takes raw AIS sentences.

        The answer comes once they are on disk. What cannot be read is set aside, and if that is
        all there was, the answer is 400. Topics that speak for the master need an approver.
        """
        access.require_writer(caller, stored_topic(topic))
        payload = await read_body(request, too_large=f"{TOO_LARGE}.")
        arrivals = await asyncio.to_thread(unpack, topic, payload, AisReader())
        reasons = await self._intake.take(arrivals, "http")
        bad = [api.Rejection(index, reason) for index, reason in enumerate(reasons) if reason]
        if bad and len(bad) == len(reasons):
            which = f"All {len(bad):,} were set aside. The first" if bad[1:] else "Set aside"
            raise BadRequest(f"{which}: {bad[0].reason}.")
        return api.Taken(len(reasons) - len(bad), len(bad), bad[:_MOST_REASONS])

    @route("GET", "/api/v1/ship/topics/{topic}", "viewer")
    async def read_ship_history(
        self, caller: Account, topic: str, query: api.HistoryQuery
    ) -> api.History:
        """One page of a topic's messages. Personal and medical topics need an operator."""
        access.require_reader(caller, topic)
        return await self._database.read(lambda tx: history.read_page(tx, topic, query))

    @route("GET", "/api/v1/ship/set-aside", "viewer")
    async def list_set_aside(self, caller: Account, query: api.SetAsideQuery) -> list[api.SetAside]:
        """Messages that could not be read, newest first. Send the last `number` as `before`.

        Only an operator gets their `content`, which may be personal whatever its topic.
        """
        if query.topic is not None:
            access.require_reader(caller, query.topic)
        topics = access.readable_topics(caller) if query.topic is None else [query.topic]
        found = await self._database.read(lambda tx: list_aside(tx, topics, query))
        if caller.has_role(access.PERSONAL_ROLE):
            return found
        return [replace(each, content="") for each in found]

    @route("GET", "/api/v1/ship/voyages", "viewer")
    async def list_voyages(self) -> list[api.Voyage]:
        """List the voyages, the present one first."""
        return await self._database.read(self._voyages.all)

    @route("PUT", "/api/v1/ship/voyage", "operator")
    async def name_voyage(self, body: api.VoyageName) -> api.Voyage:
        """Name the present voyage."""
        return await self._database.write(lambda tx: self._voyages.rename(tx, body.name))

    @route("POST", "/api/v1/ship/flush", "approver")
    async def flush_voyage(self, caller: Account, body: api.Flush) -> api.Voyage:
        """End the present voyage, erase its data and begin the next. Answers with the one ended."""
        return await self._voyages.flush(body, caller.name)
