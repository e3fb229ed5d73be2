"""`/catalogue/map/topdf`: a situation report as a PDF. Nothing of it is stored or logged."""

import asyncio

from aiohttp import web

from talaia.acl.cards import UnitCard
from talaia.wire.api.sitreps import Printing
from talaia.wire.errors import BadRequest, TooMany
from talaia.wire.limits import MAX_BODY_BYTES
from talaia.wire.routes import route
from talaia.wire.uploads import read_upload

# Each holds its body in memory while it waits.
MAX_WAITING = 32
MAX_WAITING_PER_UNIT = 4


class MapRoutes:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting: list[str] = []

    @route("POST", "/catalogue/map/topdf", "unit", takes_file=True)
    async def to_pdf(self, caller: UnitCard, request: web.Request, query: Printing) -> web.Response:
        """The body is an EDXL-SitRep, bare or in its envelope, or a scenario in JSON."""
        waiting = self._waiting
        if len(waiting) >= MAX_WAITING or waiting.count(caller.unit) >= MAX_WAITING_PER_UNIT:
            raise TooMany("Too many reports are waiting to be printed. Try again shortly.")
        waiting.append(caller.unit)
        try:
            content = await read_upload(request, MAX_BODY_BYTES, "Print it at a node.")
            async with self._turn:
                pdf = await asyncio.to_thread(_print, content, query.language or "en")
        finally:
            waiting.remove(caller.unit)
        return web.Response(body=pdf, content_type="application/pdf")


def _print(content: bytes, language: str) -> bytes:
    # Many catalogues never print, and this is slow to load.
    from talaia.formats.errors import FormatError
    from talaia.formats.reports import read_report, report_pdf

    try:
        return report_pdf(read_report(content), language)
    except FormatError as error:
        raise BadRequest(f"The report cannot be printed: {error}.") from error
