"""Alerts to a topic of an MQTT broker, whose acknowledgement counts as delivery."""

import asyncio
import contextlib
import importlib
import logging
import ssl
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING

from yarl import URL

from talaia.node.alerts.transport import TIMEOUT_S, Down, Letter, Send
from talaia.wire.api.alerts_channels import ChannelSettings

if TYPE_CHECKING:
    import aiomqtt

# The queue reports every failure, so the library need not.
_quiet = logging.getLogger("talaia-mqtt")
_quiet.disabled = True


@contextlib.asynccontextmanager
async def connect(settings: ChannelSettings) -> AsyncIterator[Send]:
    url = URL(settings.url)

    async def send(letter: Letter) -> None:
        # Not retained: a broker would go on handing out an alert after it had expired.
        await client.publish(url.path.strip("/"), letter.data, qos=1)

    async with session(url, settings.username, settings.password) as client:
        yield send


@contextlib.asynccontextmanager
async def session(
    url: URL,
    username: str | None,
    password: str | None,
    *,
    version_5: bool = False,
    timeout_s: float = TIMEOUT_S,
) -> AsyncIterator["aiomqtt.Client"]:
    """A connection to a broker. Whatever fails on it is raised as `Down`."""
    try:
        await asyncio.to_thread(importlib.import_module, "aiomqtt")
    except ImportError:
        raise Down("MQTT needs the package aiomqtt. Install `talaia[mqtt]`.") from None
    import aiomqtt

    secure = url.scheme == "mqtts"
    client = aiomqtt.Client(
        url.host or "",
        url.port or (8883 if secure else 1883),
        username=username or None,
        password=password or None,
        protocol=aiomqtt.ProtocolVersion.V5 if version_5 else None,
        tls_context=await asyncio.to_thread(ssl.create_default_context) if secure else None,
        timeout=timeout_s,
        logger=_quiet,
    )
    try:
        async with client:
            yield client
    except aiomqtt.MqttError as error:
        raise Down(f"The broker cannot be used: {error}.") from None
