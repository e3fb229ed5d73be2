"""Looking an address up at the Nominatim-compatible service that an admin has chosen."""

import aiohttp
import msgspec
from yarl import URL

from talaia.formats.extent import on_earth
from talaia.wire.database import Database
from talaia.wire.errors import BadReply, BadRequest, Unreachable
from talaia.wire.tables import read_state, write_state
from talaia.wire.urls import usable_url

# Someone is waiting to send an alert, and can draw the place instead.
TIMEOUT_S = 10
MAX_REPLY_BYTES = 2**20
_SETTING = "geocoder"


class Match(msgspec.Struct):
    lon: float
    lat: float
    display_name: str = ""


class Geocoder:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def url(self) -> str | None:
        return await self._database.read(lambda tx: read_state(tx, _SETTING, "")) or None

    async def configure(self, url: str | None) -> None:
        checked = "" if url is None else _search_url(url)
        await self._database.write(lambda tx: write_state(tx, _SETTING, checked))


async def best_match(url: str, address: str) -> Match | None:
    asked = URL(url).update_query(q=address, format="json", limit=1)
    try:
        matches = msgspec.json.decode(await _get(asked), type=list[Match], strict=False)
    except (ValueError, RecursionError) as error:
        raise BadReply(f"The geocoder does not answer like Nominatim: {error}.") from error
    if matches and not on_earth(matches[0].lon, matches[0].lat):
        raise BadReply("The geocoder answered with a position that is not on Earth.")
    return matches[0] if matches else None


async def _get(url: URL) -> bytes:
    timeout, body = aiohttp.ClientTimeout(total=TIMEOUT_S), b""
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, headers={"User-Agent": "Talaia"}) as session,
            # An address goes to the host that the admin chose, and to no other.
            session.get(url, allow_redirects=False) as response,
        ):
            if response.status != 200:
                raise BadReply(f"The geocoder answered {response.status}. Give a position instead.")
            async for block in response.content.iter_any():
                body += block
                if len(body) > MAX_REPLY_BYTES:
                    raise BadReply(f"The geocoder's answer is over {MAX_REPLY_BYTES:,} bytes.")
    except (aiohttp.ClientError, TimeoutError) as error:
        raise Unreachable("The geocoder does not answer. Give a position instead.") from error
    return body


def _search_url(text: str) -> str:
    if (url := usable_url(text, ("http", "https"))) is None:
        raise BadRequest(f"{text!r} is not a URL like https://geocoder.example/search.")
    return str(url.with_path("/search", keep_query=True) if url.path == "/" else url)
