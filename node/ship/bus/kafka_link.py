"""The link to the ship's Kafka brokers. It is imported only if there are any."""

import asyncio
import contextlib
import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    KafkaConnectionError,
    KafkaError,
    MessageSizeTooLargeError,
    NodeNotReadyError,
)

from talaia.node.ship.bus.kafka_reading import ORIGIN_HEADER, KafkaReader
from talaia.node.ship.bus.link import BrokerLink, tls_context, until_one_fails
from talaia.node.ship.bus.mqtt import describe
from talaia.node.ship.bus.outflow import Outgoing
from talaia.node.ship.bus.settings import KafkaSettings
from talaia.wire.errors import Unreachable

TIMEOUT_S = 20
_CLOSING_S = 1
_closing: set[asyncio.Task[None]] = set()

# The link reports every failure once, where the library would many times a second.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


class KafkaLink(BrokerLink[KafkaSettings]):
    NAME = "Kafka"

    async def session(self) -> None:
        settings = self._settings
        options = await asyncio.to_thread(self._options)
        admin = AIOKafkaAdminClient(**options)
        producer = AIOKafkaProducer(acks="all", linger_ms=2, max_batch_size=2**17, **options)
        consumer = AIOKafkaConsumer(
            group_id=settings.client_id,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            fetch_max_wait_ms=100,
            fetch_max_bytes=4 * 2**20,
            **options,
        )
        reader = KafkaReader(self, self._database, self._intake, settings, consumer, admin)
        try:
            for client in (admin, producer, consumer):
                async with asyncio.timeout(TIMEOUT_S):
                    await client.start()
            await reader.find_partitions()
            self.connected()
            send = partial(self._send, producer, reader, admin)
            await until_one_fails(reader.run(), self._outflow.run(send))
        except (KafkaConnectionError, NodeNotReadyError):
            raise Unreachable(await self._diagnose(options)) from None
        except KafkaError as error:
            raise Unreachable(str(error)) from None
        except OSError as error:
            raise Unreachable(describe(error)) from None
        finally:
            await _close(admin, producer, consumer)

    def _options(self) -> dict[str, Any]:
        settings = self._settings
        transport = "SSL" if settings.uses_tls else "PLAINTEXT"
        return {
            "bootstrap_servers": [str(each) for each in settings.address().endpoints],
            "client_id": settings.client_id,
            "request_timeout_ms": 1000 * TIMEOUT_S,
            "ssl_context": tls_context(settings, self._folder),
            "security_protocol": f"SASL_{transport}" if settings.username else transport,
            "sasl_mechanism": settings.mechanism,
            "sasl_plain_username": settings.username,
            "sasl_plain_password": settings.password,
        }

    async def _diagnose(self, options: dict[str, Any]) -> str:
        """The library says only that it could not connect."""
        host, port = self._settings.address().endpoints[0]
        try:
            async with asyncio.timeout(TIMEOUT_S):
                _, writer = await asyncio.open_connection(host, port, ssl=options["ssl_context"])
        except (OSError, UnicodeError) as error:
            return describe(error)
        writer.transport.abort()
        return "It breaks off. Check TLS, the credentials, and the address that it advertises"

    async def _send(
        self,
        producer: AIOKafkaProducer,
        reader: KafkaReader,
        admin: AIOKafkaAdminClient,
        due: Sequence[Outgoing],
    ) -> set[str]:
        prefix = self._settings.prefix
        wanted = {prefix + each.topic for each in due}
        if missing := wanted - reader.existing:
            if self._settings.create_topics:
                await _create(admin, missing)
            await reader.find_partitions()
        reasons = {name.removeprefix(prefix): "No such topic" for name in wanted - reader.existing}
        headers = [(ORIGIN_HEADER, self._settings.client_id.encode())]
        answers = []
        async with asyncio.timeout(3 * TIMEOUT_S):
            for each in due:
                if each.topic not in reasons:
                    # The key keeps each device's messages in one partition, and so in order.
                    key = (each.subject or each.topic).encode()
                    sent = producer.send(prefix + each.topic, each.body, key, headers=headers)
                    answers.append((each, await _outcome(sent)))
            for each, queued in answers:
                outcome = queued if isinstance(queued, KafkaError) else await _outcome(queued)
                if isinstance(outcome, MessageSizeTooLargeError):
                    self.dropped(each, "Message too large")
                elif isinstance(outcome, KafkaError):
                    reasons[each.topic] = str(outcome)
                else:
                    self.sent += 1
                    self.troubles.pop(each.topic, None)
        self.troubles |= {topic: f"It refuses {topic}: {why}." for topic, why in reasons.items()}
        return set(reasons)


async def _outcome(step: Any) -> Any:
    try:
        return await step
    except KafkaError as error:
        return error


async def _create(admin: AIOKafkaAdminClient, names: set[str]) -> None:
    """If the broker will not, the topics are still missing afterwards, and that is reported."""
    with contextlib.suppress(KafkaError):
        async with asyncio.timeout(TIMEOUT_S):
            copies = min(3, len((await admin.describe_cluster())["brokers"]))
            await admin.create_topics([NewTopic(name, 1, copies) for name in sorted(names)])


async def _close(admin: Any, producer: Any, consumer: Any) -> None:
    """In a task of its own: with the broker gone it is slow, and may raise CancelledError."""

    async def close() -> None:
        await asyncio.gather(
            admin.close(), producer.stop(), consumer.stop(), return_exceptions=True
        )
        # A `stop` that failed has left its connections open.
        await asyncio.gather(
            producer.client.close(), consumer._client.close(), return_exceptions=True
        )

    task = asyncio.create_task(close())
    _closing.add(task)
    task.add_done_callback(_closing.discard)
    await asyncio.wait([task], timeout=_CLOSING_S)
