"""Alerts to a topic of an MQTT broker, whose acknowledgement counts as delivery."""

import asyncio
import contextlib
import importlib
import logging
import ssl
from collections.abc import AsyncIterator

from yarl import URL

from talaia.node.alerts.transport import TIMEOUT_S, Down, Letter, Send
from talaia.wire.api.alerts_channels import ChannelSettings

# The queue reports every failure, so the library need not.
_quiet = logging.getLogger("talaia-mqtt")
_quiet.disabled = True


@contextlib.asynccontextmanager
async def connect(settings: ChannelSettings) -> AsyncIterator[Send]:
    try:
        await asyncio.to_thread(importlib.import_module, "aiomqtt")
    except ImportError:
        raise Down("MQTT needs the package aiomqtt. Install `talaia[mqtt]`.") from None
    import aiomqtt

    url = URL(settings.url)
    secure = url.scheme == "mqtts"
    client = aiomqtt.Client(
        url.host or "",
        url.port or (8883 if secure else 1883),
        username=settings.username or None,
        password=settings.password or None,
        tls_context=await asyncio.to_thread(ssl.create_default_context) if secure else None,
        timeout=TIMEOUT_S,
        logger=_quiet,
    )

    async def send(letter: Letter) -> None:
        # Not retained: a broker would go on handing out an alert after it had expired.
        await client.publish(url.path.strip("/"), letter.data, qos=1)

    try:
        async with client:
            yield send
    except aiomqtt.MqttError as error:
        raise Down(f"The broker cannot be used: {error}.") from None
