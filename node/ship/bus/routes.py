"""The local API of the data bus."""

import asyncio

from aiohttp import web

from talaia.formats.ship.payloads import split_payload
from talaia.node.ship.bus import access, history
from talaia.node.ship.bus.intake import Arrival, Intake
from talaia.wire.api import ship_bus as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Database
from talaia.wire.errors import BadRequest
from talaia.wire.routes import route


class BusRoutes:
    def __init__(self, database: Database, intake: Intake) -> None:
        self._database = database
        self._intake = intake

    @route("GET", "/api/v1/ship/topics", "viewer")
    async def list_ship_topics(self) -> list[api.Topic]:
        """List the topics, with what each has carried on this voyage."""
        return await self._database.read(history.list_topics)

    # Not audited: the history is the record, and sensors would bury what people did.
    @route("POST", "/api/v1/ship/topics/{topic}", "responder", changes=False)
    async def post_ship_messages(
        self, caller: Account, topic: str, request: web.Request
    ) -> api.Taken:
        """Store one message or a list. The answer comes once they are on disk."""
        access.require_writer(caller, topic)
        contents = await asyncio.to_thread(split_payload, await request.read())
        reasons = await self._intake.take([Arrival(topic, each) for each in contents], "http")
        bad = [api.Rejection(index, reason) for index, reason in enumerate(reasons) if reason]
        if bad and len(bad) == len(reasons):
            raise BadRequest(f"Set aside: {bad[0].reason}.")
        return api.Taken(len(reasons) - len(bad), len(bad), bad[:100])

    @route("GET", "/api/v1/ship/topics/{topic}", "viewer")
    async def read_ship_history(
        self, caller: Account, topic: str, query: api.HistoryQuery
    ) -> api.History:
        """One page of a topic's messages. Personal and medical topics need an operator."""
        access.require_reader(caller, topic)
        return await self._database.read(lambda tx: history.read_page(tx, topic, query))
