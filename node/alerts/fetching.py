"""Requests to other people's feeds, which go only where the admin has said that they may."""

from collections.abc import Mapping
from typing import NamedTuple

import aiohttp
from yarl import URL

from talaia.node.alerts.channels import checked_url
from talaia.wire.api.alerts_channels import FeedSettings
from talaia.wire.errors import BadReply, BadRequest, Unreachable

MAX_REDIRECTS = 5
TIMEOUT = aiohttp.ClientTimeout(total=120, sock_connect=20, sock_read=20)

_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_REDIRECTS = (301, 302, 303, 307, 308)


class Fetched(NamedTuple):
    url: str
    # None if it has not changed.
    data: bytes | None
    conditions: dict[str, str]


def check_settings(settings: FeedSettings) -> None:
    url = checked_url(settings.url, ("http", "https"))
    if url.user is not None or url.password is not None:
        raise BadRequest("A feed's URL is shown to operators, so it cannot hold a password.")
    for host in settings.hosts:
        if set(host) & set("/@?#*") or not host.strip():
            raise BadRequest(f"{host!r} is not HOST or HOST:PORT, like alerts.example.org.")
        checked_url(f"http://{host}", ("http",))


def may_fetch(url: URL, settings: FeedSettings) -> bool:
    """A listed host without a port stands for its usual ports alone."""
    if url.scheme not in ("http", "https") or url.user is not None or url.password is not None:
        return False
    own = URL(settings.url.strip())
    if (url.scheme, url.host, url.port) == (own.scheme, own.host, own.port):
        return True
    listed = (URL(f"{url.scheme}://{host.strip()}") for host in settings.hosts)
    return any((url.host, url.port) == (each.host, each.port) for each in listed)


async def fetch(
    session: aiohttp.ClientSession,
    link: str,
    settings: FeedSettings,
    max_bytes: int,
    conditions: Mapping[str, str] | None = None,
) -> Fetched:
    """Raises Unreachable for what may pass, and BadReply for what will not."""
    try:
        url = URL(link.strip())
        for _ in range(MAX_REDIRECTS + 1):
            if not may_fetch(url, settings):
                where = f"{url.scheme}://{url.host_port_subcomponent}"
                raise BadReply(f"It leads to {where}, which is not one of the feed's hosts.")
            async with session.get(url, headers=conditions, allow_redirects=False) as response:
                if response.status in _REDIRECTS and "Location" in response.headers:
                    url = url.join(URL(response.headers["Location"]))
                    continue
                if response.status == 304 and conditions:
                    return Fetched(str(url), None, dict(conditions))
                if response.status != 200:
                    raise Unreachable(f"The server answered {response.status}.")
                given = {ask: response.headers.get(name, "") for name, ask in _CONDITIONS.items()}
                usable = {k: v for k, v in given.items() if v and v.isascii() and v.isprintable()}
                return Fetched(str(url), await _body(response, max_bytes), usable)
    except aiohttp.ClientConnectorError as error:
        raise Unreachable(f"The server cannot be reached: {error.os_error}.") from None
    except ValueError:
        raise BadReply("It leads to something that is not a URL.") from None
    except (aiohttp.ClientError, TimeoutError) as error:
        raise Unreachable(f"The server gave no whole answer ({type(error).__name__}).") from None
    raise BadReply(f"It is redirected more than {MAX_REDIRECTS} times.")


async def _body(response: aiohttp.ClientResponse, max_bytes: int) -> bytes:
    """Counted after decompression."""
    body = bytearray()
    async for block in response.content.iter_chunked(2**16):
        body += block
        if len(body) > max_bytes:
            raise BadReply(f"It is larger than {max_bytes:,} bytes.")
    return bytes(body)
