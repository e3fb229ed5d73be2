"""Speaking HTTP to other people's servers."""

import re
from collections.abc import Mapping, Sequence

import aiohttp
from yarl import URL

from talaia.formats.errors import quoted
from talaia.node.alerts.to_access_point import SLOWEST_BYTES_PER_S
from talaia.node.alerts.transport import TIMEOUT_S, Down, NotNow
from talaia.wire.errors import BadRequest
from talaia.wire.urls import usable_url

_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,200}")
_OURS = ("host", "content-length", "content-type", "transfer-encoding", "connection", "link")
_MAX_REPLY_BYTES = 2**20


def address(text: str, schemes: Sequence[str], what: str) -> URL:
    if " " not in text and len(text) <= 2000 and (url := usable_url(text, schemes)):
        return url
    raise BadRequest(f"{what} must be a URL that begins with {' or '.join(schemes)}.")


def check_headers(headers: Mapping[str, str], url: URL) -> None:
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name) or name.lower() in _OURS:
            raise BadRequest(f"{quoted(name)} is not a header that can be set.")
        if not value.isprintable() or len(value) > 8192:
            raise BadRequest(f"The value of {name} must be one line of up to 8,192 characters.")
        if name.lower() == "authorization" and (url.user or url.password):
            raise BadRequest("Give a password in the URL or an Authorization header, not both.")


def http_session(headers: Mapping[str, str]) -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        headers={"User-Agent": "Talaia", **headers}, cookie_jar=aiohttp.DummyCookieJar()
    )


async def post(
    session: aiohttp.ClientSession, url: URL, body: bytes, timeout_s: float | None = None
) -> tuple[int, bytes]:
    """The status, and the body if it is a 207, which alone says something."""
    patience_s = timeout_s or TIMEOUT_S + len(body) / SLOWEST_BYTES_PER_S
    try:
        async with session.post(
            url,
            data=aiohttp.BytesPayload(body, content_type=session.headers["Content-Type"]),
            # A redirect would take the entities and the credentials somewhere nobody chose.
            allow_redirects=False,
            timeout=aiohttp.ClientTimeout(total=patience_s, connect=TIMEOUT_S),
        ) as response:
            reply = b""
            while response.status == 207 and len(reply) < _MAX_REPLY_BYTES:
                if not (piece := await response.content.readany()):
                    break
                reply += piece
            return response.status, reply
    except aiohttp.ClientConnectorError as error:
        raise Down(f"The endpoint cannot be reached: {error.os_error}.") from None
    except (aiohttp.ClientError, TimeoutError, UnicodeError) as error:
        raise NotNow(f"The endpoint gave no answer ({type(error).__name__}).") from None
