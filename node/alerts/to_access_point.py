"""Alerts to an HTTP access point, at {url}/{reqType}/{IG-ID}/{incidentId:messageId}."""

import base64
import contextlib
from collections.abc import AsyncIterator
from urllib.parse import quote

import aiohttp
from yarl import URL

from talaia.node.alerts.renditions import MEDIA_TYPES
from talaia.node.alerts.transport import TIMEOUT_S, Down, Letter, NotNow, Rejected, Send
from talaia.wire.api.alerts_channels import ChannelSettings

# These are about the message itself. Any other status can be mended at one end or the other.
FINAL = (400, 409, 410, 413, 414, 415, 422)
# Slower than any link on which an access point is of use.
SLOWEST_BYTES_PER_S = 10_000


@contextlib.asynccontextmanager
async def connect(settings: ChannelSettings) -> AsyncIterator[Send]:
    headers = {"User-Agent": "Talaia"}
    if settings.username:
        login = f"{settings.username}:{settings.password or ''}".encode()
        headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    async def send(letter: Letter) -> None:
        patience_s = TIMEOUT_S + len(letter.data) / SLOWEST_BYTES_PER_S
        try:
            async with session.post(
                _address(settings, letter),
                data=aiohttp.BytesPayload(letter.data, content_type=MEDIA_TYPES[letter.format]),
                # A redirect would take the alert and the password somewhere nobody chose.
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(total=patience_s, connect=TIMEOUT_S),
            ) as response:
                status = response.status
        except aiohttp.ClientConnectorError as error:
            raise Down(f"The access point cannot be reached: {error.os_error}.") from None
        except (aiohttp.ClientError, TimeoutError) as error:
            raise NotNow(f"The access point gave no answer ({type(error).__name__}).") from None
        if not 200 <= status < 300:
            raise (Rejected if status in FINAL else NotNow)(f"The access point answered {status}.")

    async with aiohttp.ClientSession(headers=headers) as session:
        yield send


def _address(settings: ChannelSettings, letter: Letter) -> URL:
    request_type = "cap" if letter.format == "signed" else letter.format
    gateway, incident, message = (
        quote(text, safe="")
        for text in (settings.gateway_id or letter.unit, letter.incident, letter.message)
    )
    base = settings.url.rstrip("/")
    return URL(f"{base}/{request_type}/{gateway}/{incident}:{message}", encoded=True)
