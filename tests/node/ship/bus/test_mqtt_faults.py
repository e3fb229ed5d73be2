"""A scripted broker, for what Mosquitto cannot be made to do on cue."""

import asyncio
import contextlib

import pytest

from talaia.node.ship.bus import mqtt, mqtt_gaps
from talaia.node.ship.bus import mqtt_packets as packets
from tests.node.ship.bus.support import (
    HULL,
    add_ferry,
    encoded,
    mqtt_at,
    reading,
    rolls,
    until_problem,
)
from tests.node.ship.bus.test_mqtt import serving
from tests.support.waiting import eventually

RESUMED = b"\x20\x03\x01\x00\x00"


def scripted(granted, *connections):
    """Answers the subscription with these codes, and sends each connection its readings."""
    scripts = iter(connections)

    async def handle(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            await reader.read(1000)
            writer.write(RESUMED)
            await reader.read(10_000)
            writer.write(bytes([0x90, 3 + len(granted), 0, 1, 0, *granted]))
            for n in next(scripts, ()):
                writer.write(packets.publish(packets.V5, n, HULL, encoded(reading(n))))
            await reader.read()

    return handle


async def test_what_the_broker_skipped_is_fetched_and_reported(federation, monkeypatch):
    monkeypatch.setattr(mqtt_gaps, "LONG_RUN", 3)
    async with serving(scripted([1] * 48, [1, 2, 3, 6], [4, 5])) as port:
        ferry = await add_ferry(federation, mqtt=mqtt_at(port))
        await eventually(lambda: rolls(ferry), [1, 2, 3, 6, 4, 5])
        await until_problem(ferry, "MQTT", "max_queued_messages")
        await ferry.stop()


@pytest.mark.parametrize(
    ("ids", "skipped"),
    [
        ([*range(1, 1001), 1002], True),
        ([*range(60_000, 2**16), 20], True),
        ([*range(60_000, 2**16), 1, 0, 2], False),
        ([*range(1, 2000), 1], False),
        ([7, 90, 3, *range(10, 500), 900], False),
    ],
)
def test_only_a_jump_after_a_long_run_is_a_gap(ids, skipped):
    deliveries = [packets.Delivery(HULL, b"", each, False, False) for each in ids]
    assert mqtt_gaps.Gaps().any_in(deliveries) is skipped


async def test_a_subscription_that_is_refused_lowered_or_unanswered_is_reported(federation):
    async with serving(scripted([0x87, 0, *[1] * 21])) as port:
        ferry = await add_ferry(federation, mqtt=mqtt_at(port))
        await until_problem(ferry, "MQTT", "read evacuation-coordinator, ais-nmea.")
        await until_problem(ferry, "MQTT", "may lose evacuation-component-status.")
        await ferry.stop()


async def test_packets_split_at_every_byte():
    sent = [(HULL, b"x" * size) for size in (0, 119, 120, 17_000)]
    stream = RESUMED + b"".join(packets.publish(packets.V5, 1, *each) for each in sent)

    class Trickle:
        rest = iter(stream)

        async def read(self, most):
            byte = next(self.rest, None)
            return await asyncio.Future() if byte is None else bytes([byte])

    async def listen(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            await reader.read()

    async with serving(listen) as port:
        _, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(mqtt.Connection(Trickle(), writer, packets.V5)) as connection:
            assert await connection.open(mqtt.Broker("127.0.0.1", port), "")
            assert [each[:2] for each in await connection.receive(10)] == sent
