"""The link to the ship's MQTT broker. A message is acknowledged once it is on disk."""

import asyncio
import logging
from collections.abc import Sequence
from functools import cached_property, partial

from talaia.node.ship.bus import mqtt, mqtt_packets
from talaia.node.ship.bus.intake import BATCH, GATHER_S
from talaia.node.ship.bus.link import BrokerLink, Payload, tls_context, topics_read, until_one_fails
from talaia.node.ship.bus.mqtt_gaps import Gaps
from talaia.node.ship.bus.mqtt_packets import Delivery
from talaia.node.ship.bus.outflow import Outgoing
from talaia.node.ship.bus.receipts import Receipts
from talaia.node.ship.bus.settings import MqttSettings
from talaia.wire.errors import Unreachable

log = logging.getLogger("talaia")

ORIGIN = "mqtt"
_IDLE_S = 1
# The broker will never take such a message, however often it is sent.
_HOPELESS = (mqtt_packets.TOO_LARGE, 0x99)
_OVERFLOW = "It skipped messages, and some may be lost. Raise its `max_queued_messages`."


class MqttLink(BrokerLink[MqttSettings]):
    NAME = "MQTT"
    _overflowed = False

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
        granted = await connection.subscribe(list(self._topics))
        self.connected()
        self._note_shortcomings(granted)
        if connection.is_old:
            log.info("The broker speaks only MQTT 3.1.1, so its own limit in flight sets the pace")
        await self._outflow.run(partial(self._send, connection))

    def _note_shortcomings(self, granted: dict[str, int]) -> None:
        names = topics_read(self._settings)
        if unread := [name for name in names if granted[name] >= mqtt_packets.FIRST_FAILURE]:
            self.troubles["reading"] = f"It does not let this node read {', '.join(unread)}."
        if unkept := ", ".join(name for name in names if granted[name] == 0):
            self.troubles["keeping"] = f"At its quality of service 0, it may lose {unkept}."
        if self._overflowed:
            self.troubles["overflow"], self._overflowed = _OVERFLOW, False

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
        # The last batch of the connection before may still be waiting, with its receipts.
        await self._intake.take([], ORIGIN)
        receipts = await self._database.write(lambda tx: Receipts(tx, connection.resumed))
        gaps = Gaps()
        while True:
            try:
                async with asyncio.timeout(_IDLE_S if receipts.any_open else None):
                    deliveries = await connection.receive(BATCH)
            except TimeoutError:
                deliveries = []
            payloads = [
                Payload(self._topics[each.topic], each.payload)
                for each in deliveries
                if self._is_wanted(each, connection) and not receipts.is_repeat(each)
            ]
            arrivals = await self.arrivals(payloads)
            await self._intake.take(
                arrivals, ORIGIN, receipts.note(deliveries, connection.confirmed)
            )
            self.received += len(arrivals)
            if any(each.packet_id for each in deliveries):
                receipts.acknowledged(connection.acknowledge(deliveries))
            if gaps.any_in(deliveries):
                self._overflowed = True
                # Lets the acknowledgements out. The next connection gets what the broker has left.
                await asyncio.sleep(GATHER_S)
                raise Unreachable(_OVERFLOW)
            if len(deliveries) < BATCH:
                await asyncio.sleep(GATHER_S)

    def _is_wanted(self, delivery: Delivery, connection: mqtt.Connection) -> bool:
        # In version 3.1.1, subscribing again brings the retained messages again.
        again = connection.is_old and connection.resumed and not delivery.repeated
        if delivery.retained and again:
            return False
        # The session may hold subscriptions from earlier settings. An empty message only clears
        # a retained one.
        return delivery.topic in self._topics and bool(delivery.payload)
