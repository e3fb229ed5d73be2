"""The link to a real broker of Kafka's protocol, by itself and together with MQTT."""

import asyncio
import contextlib
import json
import sys
import time

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from talaia.node.ship.bus import intake, kafka_reading
from talaia.wire.errors import DiskFull
from talaia.wire.tls import load_server_context, self_signed_pem
from tests.formats.ship.examples import EXAMPLES
from tests.node.ship.bus.support import (
    BUTTON,
    CAMERA,
    HULL,
    Tansu,
    add_ferry,
    encoded,
    kafka_at,
    link,
    mqtt_at,
    mqtt_client,
    next_message,
    reading,
    rolls,
    ship,
    stored,
    until_linked,
    until_problem,
)
from tests.node.ship.bus.test_mqtt import pipe
from tests.support.checks import cancelled
from tests.support.ports import claim_port
from tests.support.waiting import PATIENCE_S, eventually


async def create(tansu, *topics, partitions=1):
    admin = AIOKafkaAdminClient(bootstrap_servers=tansu.address)
    await admin.start()
    await admin.create_topics([NewTopic(topic, partitions, 1) for topic in topics])
    await admin.close()


async def produce(tansu, topic, *messages, **options):
    async with AIOKafkaProducer(bootstrap_servers=tansu.address) as producer:
        for message in messages:
            await producer.send_and_wait(topic, encoded(message), **options)


@contextlib.asynccontextmanager
async def consuming(tansu, *topics):
    options = {"auto_offset_reset": "earliest", "fetch_max_wait_ms": 100}
    async with AIOKafkaConsumer(bootstrap_servers=tansu.address, **options) as consumer:
        consumer.assign([TopicPartition(topic, 0) for topic in topics])
        yield consumer


async def next_record(consumer):
    return await asyncio.wait_for(consumer.getone(), PATIENCE_S)


async def all_sent(node, *names):
    async def unsent():
        return sum([(await link(node, name)).unsent for name in names])

    await eventually(unsent, 0)


async def test_both_ways_and_once_across_restarts(tansu, federation):
    await create(tansu, HULL)
    await produce(tansu, HULL, reading(0), timestamp_ms=int(1000 * (time.time() - 3600)))
    await produce(tansu, HULL, reading(1), "nonsense")
    ferry = await add_ferry(federation, kafka=kafka_at(tansu.port))
    await eventually(lambda: rolls(ferry), [1])
    await ferry.api.ship_post(HULL, [reading(2), reading(3)])
    await ferry.api.ship_post(CAMERA, EXAMPLES[CAMERA])
    await all_sent(ferry, "Kafka")
    async with consuming(tansu, CAMERA) as consumer:
        record = await next_record(consumer)
        assert (json.loads(record.value), record.key) == (EXAMPLES[CAMERA], b"camera-01")

    group = AIOKafkaConsumer(bootstrap_servers=tansu.address, group_id="talaia-224000001")
    async with group:
        await eventually(lambda: group.committed(TopicPartition(HULL, 0)), 5)
    await ferry.restart()
    await until_linked(ferry, "Kafka")
    await produce(tansu, HULL, reading(4), timestamp_ms=1)
    await eventually(lambda: rolls(ferry), [1, 2, 3, 4])
    assert [bad.origin for bad in await ferry.api.ship_set_aside()] == ["kafka"]

    await create(tansu, BUTTON, partitions=3)
    for partition in range(3):
        await produce(tansu, BUTTON, EXAMPLES[BUTTON], partition=partition)

    async def presses():
        return len(await stored(ferry, BUTTON))

    await eventually(presses, 3)
    assert await rolls(ferry) == [1, 2, 3, 4]


async def test_what_could_not_be_stored_is_read_again(tansu, federation, monkeypatch):
    def full(*_):
        raise DiskFull("The disk is full.")

    await create(tansu, HULL)
    ferry = await add_ferry(federation, kafka=kafka_at(tansu.port))
    with monkeypatch.context() as patch:
        patch.setattr(intake, "put_aside", full)
        await produce(tansu, HULL, reading(1))
        await until_problem(ferry, "Kafka", "disk is full")
    await eventually(lambda: rolls(ferry), [1])


async def test_a_partition_that_cannot_be_read_holds_up_no_other(tansu, federation, monkeypatch):
    await create(tansu, HULL, CAMERA)
    async with AIOKafkaProducer(bootstrap_servers=tansu.address, compression_type="gzip") as zipped:
        await zipped.send_and_wait(HULL, encoded(reading(1, note="x" * 1000)))
    with monkeypatch.context() as patch:
        patch.setattr("aiokafka.codec.has_gzip", lambda: False)
        ferry = await add_ferry(federation, kafka=kafka_at(tansu.port))
        await until_problem(ferry, "Kafka", f"{HULL} cannot be read")
        await produce(tansu, CAMERA, EXAMPLES[CAMERA])
        await eventually(lambda: stored(ferry, CAMERA))
    monkeypatch.setattr(kafka_reading, "RETRY_STUCK_S", 0)
    await eventually(lambda: rolls(ferry), [1])


@pytest.mark.parametrize("refilled", [1, 4])
async def test_a_broker_that_comes_back_empty_is_read_from_its_start(federation, refilled):
    tansu = Tansu()
    ferry = await add_ferry(federation, kafka=kafka_at(tansu.port, create_topics=False))
    await until_problem(ferry, "Kafka", "Connection refused")
    async with tansu.running():
        await create(tansu, HULL)
        await produce(tansu, HULL, reading(0), reading(1))
        await eventually(lambda: rolls(ferry), [0, 1])
    await until_problem(ferry, "Kafka", "Connection refused")
    await ferry.api.ship_post(CAMERA, EXAMPLES[CAMERA])
    await ferry.stop()
    async with tansu.running():
        await create(tansu, HULL)
        await produce(tansu, HULL, *(reading(2 + n) for n in range(refilled)))
        await ferry.start()
        await eventually(lambda: rolls(ferry), list(range(2 + refilled)))
        await until_problem(ferry, "Kafka", f"refuses {CAMERA}: No such topic")
        await create(tansu, CAMERA)
        async with consuming(tansu, CAMERA) as consumer:
            assert json.loads((await next_record(consumer)).value) == EXAMPLES[CAMERA]


async def test_tls_and_credentials(federation, tmp_path):
    """Tansu keeps no users in memory, so a front door checks SASL PLAIN and ends TLS."""

    async def door(reader, writer):
        answers, onward = await asyncio.open_connection("127.0.0.1", tansu.port)
        back = asyncio.create_task(pipe(answers, writer))
        with contextlib.suppress(OSError, EOFError):
            signed_in = False
            while not signed_in:
                size = await reader.readexactly(4)
                request = await reader.readexactly(int.from_bytes(size))
                kind, version, number = request[1], request[3], request[4:8]
                if kind == 18:
                    onward.write(size + request)
                    continue
                signed_in = kind == 36 and request.endswith(b"\0ferry\0s3cr3t")
                assert kind in (17, 36)
                reply = b"\0\0\0\0\0\1\0\5PLAIN"
                if kind == 36:
                    reply = bytes([0, 0 if signed_in else 58]) + bytes(6 + 8 * version)
                writer.write((4 + len(reply)).to_bytes(4) + number + reply)
            await pipe(reader, onward)
        onward.close()
        await back

    tansu, pem = Tansu(), tmp_path / "broker.pem"
    pem.write_bytes(self_signed_pem(["127.0.0.1"]))
    port = tansu.advertised_port = claim_port()
    front = await asyncio.start_server(door, "127.0.0.1", port, ssl=load_server_context(pem))
    good = {"ca_file": str(pem), "username": "ferry", "password": "s3cr3t"}
    async with tansu.running(), front:
        ferry = await add_ferry(
            federation, kafka=kafka_at(port, "kafkas", **good | {"ca_file": ""})
        )
        await until_problem(ferry, "Kafka", "certificate is not trusted")
        ferry.configure(ship=ship(kafka=kafka_at(port, "kafkas", **good | {"password": "x"})))
        await ferry.restart()
        await until_problem(ferry, "Kafka", "credentials")
        ferry.configure(ship=ship(kafka=kafka_at(port, "kafkas", **good)))
        await ferry.restart()
        await ferry.api.ship_post(HULL, reading(1))
        await all_sent(ferry, "Kafka")
        assert (await link(ferry, "Kafka")).sent >= 1
        await ferry.stop()


async def test_without_its_package_the_node_starts_and_says_what_to_install(
    federation, monkeypatch
):
    monkeypatch.setitem(sys.modules, "talaia.node.ship.bus.kafka_link", None)
    ferry = await add_ferry(federation, kafka=kafka_at(claim_port()))
    await until_problem(ferry, "Kafka", "talaia[kafka]")


async def ferry_with_both(federation, mosquitto, tansu, **more):
    await create(tansu, HULL, BUTTON)
    brokers = {"mqtt": mqtt_at(mosquitto.port), "kafka": kafka_at(tansu.port)}
    ferry = await add_ferry(federation, **brokers, **more)
    for name in ("MQTT", "Kafka"):
        await until_linked(ferry, name)
    return ferry


@pytest.mark.parametrize("bridges", [True, False])
async def test_each_broker_gets_the_others_messages_once(mosquitto, tansu, federation, bridges):
    ferry = await ferry_with_both(federation, mosquitto, tansu, bridge_brokers=bridges)
    async with mqtt_client(mosquitto) as client, consuming(tansu, HULL) as consumer:
        await client.subscribe(HULL, qos=1)
        await client.publish(HULL, encoded(reading(1)), qos=1)
        await eventually(lambda: rolls(ferry), [1])
        await all_sent(ferry, "Kafka")
        await produce(tansu, HULL, reading(2))
        await eventually(lambda: rolls(ferry), [1, 2])
        await ferry.api.ship_post(HULL, reading(3))
        for number in (1, 2, 3) if bridges else (1, 3):
            assert json.loads((await next_message(client)).payload) == reading(number)
        for number in (1, 2, 3) if bridges else (2, 3):
            assert json.loads((await next_record(consumer)).value) == reading(number)


async def test_no_loop_when_the_ship_bridges_its_brokers_too(mosquitto, tansu, federation):
    """The ship's bridge knows its own copies, drops headers, and respells what it carries."""

    def respelled(content):
        return json.dumps(json.loads(content), sort_keys=True, indent=1).encode()

    seen = []

    def is_carried(content):
        seen.append(b"\n" not in content)
        return seen[-1]

    async def to_kafka():
        async for message in bridge.messages:
            if is_carried(message.payload):
                await producer.send_and_wait(message.topic.value, respelled(message.payload))

    async def to_mqtt():
        async for record in consumer:
            if is_carried(record.value):
                await bridge.publish(record.topic, respelled(record.value), qos=1)

    async def without_the_bridges_copies():
        """What the brokers have had, and what the node has received."""
        received = sum([(await link(ferry, name)).received for name in ("MQTT", "Kafka")])
        return len(seen) - sum(seen), received - sum(seen)

    ferry = await ferry_with_both(federation, mosquitto, tansu)
    async with (
        mqtt_client(mosquitto) as bridge,
        mqtt_client(mosquitto) as device,
        AIOKafkaProducer(bootstrap_servers=tansu.address) as producer,
        consuming(tansu, HULL, BUTTON) as consumer,
    ):
        await bridge.subscribe([(HULL, 1), (BUTTON, 1)])
        carrying = asyncio.gather(to_kafka(), to_mqtt())
        await device.publish(HULL, encoded(reading(1)), qos=1)
        await produce(tansu, HULL, reading(2))
        await ferry.api.ship_post(HULL, reading(3))
        for _ in range(2):
            await device.publish(BUTTON, encoded(EXAMPLES[BUTTON]), qos=1)
        try:
            # The node passes on the devices' four once, and the posted one to both brokers. How
            # many the bridge copies depends on whether its copy or the original came first.
            await eventually(without_the_bridges_copies, (4 + 4 + 2, 4))
            await all_sent(ferry, "MQTT", "Kafka")
        finally:
            await cancelled(carrying)
    assert sorted(await rolls(ferry)) == [1, 2, 3]
    assert len(await stored(ferry, BUTTON)) == 2
