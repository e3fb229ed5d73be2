"""The link to the ship's MQTT broker.

A message is acknowledged once it is on disk. If the acknowledgement is lost, the broker repeats
the message. So a receipt for it is stored with it, and kept until the broker has shown that it
got the acknowledgement.
"""

import asyncio
import zlib
from collections import deque
from collections.abc import Sequence
from functools import cached_property, partial

from talaia.node.ship.bus import mqtt, mqtt_packets
from talaia.node.ship.bus.intake import BATCH, GATHER_S
from talaia.node.ship.bus.link import BrokerLink, Payload, tls_context, topics_read, until_one_fails
from talaia.node.ship.bus.mqtt_packets import Delivery
from talaia.node.ship.bus.outflow import Outgoing
from talaia.node.ship.bus.settings import MqttSettings
from talaia.wire.tables import read_state, write_state

ORIGIN = "mqtt"
_RECEIPTS = "ship mqtt receipts"
_IDLE_S = 1
# The broker will never take such a message, however often it is sent.
_HOPELESS = (mqtt_packets.TOO_LARGE, 0x99)


class MqttLink(BrokerLink[MqttSettings]):
    NAME = "MQTT"

    @cached_property
    def _topics(self) -> dict[str, str]:
        topics = topics_read(self._settings)
        if self._settings.prefix:
            return topics
        # The data model writes its topics both with and without a slash.
        return topics | {f"/{name}": topic for name, topic in topics.items()}

    async def session(self) -> None:
        settings = self._settings
        tls = await asyncio.to_thread(tls_context, settings, self._folder)
        host, port = settings.address().endpoints[0]
        broker = mqtt.Broker(host, port, settings.username, settings.password, tls)
        async with mqtt.connect(broker, settings.client_id) as connection:
            # A backlog may come before the answer to the subscription, so reading begins at once.
            await until_one_fails(self._receive(connection), self._subscribe_and_send(connection))

    async def _subscribe_and_send(self, connection: mqtt.Connection) -> None:
        refused = await connection.subscribe(list(self._topics))
        self.connected()
        if unread := [name for name in refused if name in topics_read(self._settings)]:
            self.troubles["reading"] = f"It does not let this node read {', '.join(unread)}."
        await self._outflow.run(partial(self._send, connection))

    async def _send(self, connection: mqtt.Connection, due: Sequence[Outgoing]) -> set[str]:
        prefix = self._settings.prefix
        codes = await connection.publish([(prefix + each.topic, each.body) for each in due])
        refused = set()
        for each, code in zip(due, codes, strict=True):
            if code < mqtt_packets.FIRST_FAILURE:
                self.sent += 1
                self.troubles.pop(each.topic, None)
            elif code in _HOPELESS:
                self.dropped(each, mqtt_packets.reason(code))
            else:
                self.troubles[each.topic] = f"It refuses {each.topic}: {mqtt_packets.reason(code)}."
                refused.add(each.topic)
        return refused

    async def _receive(self, connection: mqtt.Connection) -> None:
        saved: list[int] = await self._database.read(lambda tx: read_state(tx, _RECEIPTS, []))
        # A broker repeats before it sends anything new, so these last until the first new message.
        expected = set(saved if connection.resumed else ())
        unconfirmed: deque[tuple[int, list[int]]] = deque()
        while True:
            try:
                async with asyncio.timeout(_IDLE_S if saved else None):
                    deliveries = await connection.receive(BATCH)
            except TimeoutError:
                deliveries = []
            fresh = [
                each
                for each in deliveries
                if not (each.repeated and _receipt(each) in expected)
                # Subscribing again brings the retained messages again.
                and not (each.retained and connection.resumed)
            ]
            if any(each.packet_id and not each.repeated for each in deliveries) or (
                not deliveries and connection.confirmed
            ):
                expected.clear()
            while unconfirmed and unconfirmed[0][0] <= connection.confirmed:
                unconfirmed.popleft()
            receipts = [_receipt(each) for each in deliveries if each.packet_id]
            saved = [*expected, *(n for _, batch in unconfirmed for n in batch), *receipts]
            await self._store(fresh, saved)
            if receipts:
                unconfirmed.append((connection.acknowledge(deliveries), receipts))
            if len(deliveries) < BATCH:
                await asyncio.sleep(GATHER_S)

    async def _store(self, deliveries: Sequence[Delivery], receipts: list[int]) -> None:
        # The session may still hold subscriptions from earlier settings. An empty message only
        # clears a retained one.
        payloads = [
            Payload(self._topics[each.topic], each.payload)
            for each in deliveries
            if each.topic in self._topics and each.payload
        ]
        arrivals = await self.arrivals(payloads)
        await self._intake.take(arrivals, ORIGIN, lambda tx: write_state(tx, _RECEIPTS, receipts))
        self.received += len(arrivals)


def _receipt(delivery: Delivery) -> int:
    return zlib.crc32(delivery.payload) << 16 | delivery.packet_id
