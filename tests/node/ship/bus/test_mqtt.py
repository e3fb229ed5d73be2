"""The link to a real Mosquitto."""

import asyncio
import contextlib
import json

import pytest

from talaia.formats.ship.topics import Shm
from talaia.node.ship.bus import intake, mqtt, mqtt_packets
from talaia.wire.errors import DiskFull, Unreachable
from talaia.wire.limits import MAX_BODY_BYTES
from talaia.wire.tls import self_signed_pem
from tests.formats.ship.examples import EXAMPLES
from tests.formats.ship.test_ais import sentence
from tests.node.alerts.servers import PASSWORD, USER, Broker
from tests.node.ship.bus.support import (
    BUTTON,
    CAMERA,
    HULL,
    add_ferry,
    data_bus,
    encoded,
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
from tests.support.ports import claim_port
from tests.support.waiting import eventually


async def linked_ferry(federation, port, **more):
    ferry = await add_ferry(federation, mqtt=mqtt_at(port, **more))
    await until_linked(ferry, "MQTT")
    return ferry


@contextlib.asynccontextmanager
async def serving(handle):
    async with await asyncio.start_server(handle, "127.0.0.1", claim_port()) as server:
        yield server.sockets[0].getsockname()[1]


async def pipe(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)


async def test_both_ways_with_nothing_sent_back(mosquitto, federation):
    ferry = await linked_ferry(federation, mosquitto.port)
    async with mqtt_client(mosquitto) as client:
        await client.publish(HULL, encoded(reading(1)), qos=1)
        await client.publish(HULL, b"{", qos=1)
        await client.publish(HULL, b" " * (MAX_BODY_BYTES + 2**19), qos=1)
        await client.publish(f"/{HULL}", encoded([reading(2), reading(2)]), qos=0)
        await client.publish("ais-nmea", sentence(), qos=2)
        await eventually(lambda: stored(ferry, "ais-position"))
        reasons = [bad.reason for bad in await ferry.api.ship_set_aside()]
        assert "at most" in reasons[0] and "not JSON" in reasons[1]

        for topic in (HULL, "pameas-person", "shm-ngsi-ld"):
            await client.subscribe(topic, qos=1)
        await ferry.api.ship_post("pameas-person", EXAMPLES["pameas-person"])
        await ferry.api.ship_post(HULL, reading(3))
        bus = data_bus(ferry).bus
        await ferry.core.database.write(lambda tx: bus.publish(tx, Shm(component_id="n", roll=4)))
        await ferry.core.database.write(lambda tx: bus.publish_raw(tx, "shm-ngsi-ld", [{"a": 5}]))
        posted, own, derived = [json.loads((await next_message(client)).payload) for _ in "123"]
        assert (posted, own["roll"], derived) == (reading(3), 4, {"a": 5})
        await client.publish(HULL, encoded(reading(6)), qos=1)
        await eventually(lambda: rolls(ferry), [1, 2, 2, 3, 4, 6])


async def test_each_side_keeps_what_the_other_missed(mosquitto, federation):
    proxy = federation.proxy(mosquitto.port)
    ferry = await linked_ferry(federation, proxy.port, prefix="ferry/")
    async with mqtt_client(mosquitto) as client:
        await client.subscribe(f"ferry/{CAMERA}", qos=1)
        await client.publish(f"ferry/{HULL}", encoded(reading(0)), qos=1, retain=True)
        await eventually(lambda: rolls(ferry), [0])
        proxy.partition()
        await until_problem(ferry, "MQTT", "onnection")
        alarms = [{"ID": "c", "event-code": n} for n in range(600)]
        await ferry.api.ship_post(CAMERA, alarms)
        state = await link(ferry, "MQTT")
        assert not state.connected and state.unsent >= 600
        assert ("MQTT", "failed") in [(f.check, f.state) for f in await ferry.api.doctor()]
        await ferry.stop()
        for number in range(1, 50):
            await client.publish(f"ferry/{HULL}", encoded(reading(number)), qos=1)
        proxy.heal()
        await ferry.start()
        heard = [json.loads((await next_message(client)).payload) for _ in alarms]
        assert [alarm["event-code"] for alarm in heard] == list(range(600))
        await client.publish(f"ferry/{HULL}", encoded(reading(50)), qos=1)
        await eventually(lambda: rolls(ferry), list(range(51)))


async def test_what_could_not_be_stored_is_not_acknowledged(mosquitto, federation, monkeypatch):
    def full(*_):
        failures.append(1)
        raise DiskFull("The disk is full.")

    failures = []
    ferry = await linked_ferry(federation, mosquitto.port)
    async with mqtt_client(mosquitto) as client:
        with monkeypatch.context() as patch:
            patch.setattr(intake, "put_aside", full)
            await client.publish(HULL, encoded(reading(1)), qos=1)
            await eventually(lambda: len(failures) > 1)
            await until_problem(ferry, "MQTT", "disk is full")
            assert await rolls(ferry) == []
        await eventually(lambda: rolls(ferry), [1])


async def test_a_lost_acknowledgement_stores_nothing_twice(mosquitto, federation, monkeypatch):
    async def presses():
        return len(await stored(ferry, BUTTON))

    ferry = await linked_ferry(federation, mosquitto.port)
    async with mqtt_client(mosquitto) as client:
        with monkeypatch.context() as patch:
            patch.setattr(mqtt.Connection, "acknowledge", lambda *_: 10**9)
            for count in (1, 2):
                await client.publish(BUTTON, encoded(EXAMPLES[BUTTON]), qos=1)
                await eventually(presses, count)
            await ferry.stop()
        await client.publish(BUTTON, encoded(EXAMPLES[BUTTON]), qos=1)
        await client.publish(HULL, encoded(reading(1)), qos=1)
        await ferry.start()
        await eventually(lambda: rolls(ferry))
        assert await presses() == 3


async def test_tls_certificates_and_credentials(federation, tmp_path, caplog):
    port, pem = claim_port(), tmp_path / "broker.pem"
    pem.write_bytes(self_signed_pem(["127.0.0.1"]))
    files = "\n".join(f"{key} {pem}" for key in ("cafile", "certfile", "keyfile"))
    broker = Broker(tmp_path, f"listener {port} 127.0.0.1\n{files}\nrequire_certificate true")
    good = {"ca_file": str(pem), "certificate_file": str(pem)}
    ferry = await add_ferry(federation, mqtt=mqtt_at(port, "mqtts"))
    await until_problem(ferry, "MQTT", "Connection refused")
    async with broker.running(), mqtt_client(broker) as client:
        await until_problem(ferry, "MQTT", "certificate is not trusted")
        for wrong, saying in (
            ({"ca_file": "missing.pem"}, "`ca_file`"),
            ({"password": "wr0ng"}, "Not authorized"),
        ):
            ferry.configure(ship=ship(mqtt=mqtt_at(port, "mqtts", **good | wrong)))
            await ferry.restart()
            await until_problem(ferry, "MQTT", saying)
        ferry.configure(ship=ship(mqtt=mqtt_at(port, "mqtts", **good)))
        await ferry.restart()
        await until_linked(ferry, "MQTT")
        await client.publish(HULL, encoded(reading(1)), qos=1)
        await eventually(lambda: rolls(ferry), [1])
    await until_problem(ferry, "MQTT", "Connection refused")
    async with broker.running(), mqtt_client(broker) as client:
        await until_linked(ferry, "MQTT")
        await client.publish(HULL, encoded(reading(2)), qos=1)
        await eventually(lambda: rolls(ferry), [1, 2])
    assert "wr0ng" not in caplog.text and PASSWORD not in caplog.text


async def test_what_the_broker_refuses_holds_up_nothing_else(federation, tmp_path):
    (tmp_path / "acl").write_text(f"user {USER}\ntopic readwrite #\ntopic deny {CAMERA}\n")
    broker = Broker(tmp_path, f"acl_file {tmp_path / 'acl'}\nmax_packet_size 5000")
    async with broker.running(), mqtt_client(broker) as client:
        ferry = await linked_ferry(federation, broker.port)
        await client.subscribe(HULL, qos=1)
        await ferry.api.ship_post(CAMERA, EXAMPLES[CAMERA])
        await ferry.api.ship_post(HULL, [reading(1, note="x" * 6000), reading(2)])
        assert json.loads((await next_message(client)).payload) == reading(2)
        await until_problem(ferry, "MQTT", f"refuses {CAMERA}: Not authorized")
        await until_problem(ferry, "MQTT", "for good: Packet too large")
        assert (await link(ferry, "MQTT")).unsent >= 1


async def test_a_broker_new_to_the_settings_is_not_told_the_past(mosquitto, ferry):
    await ferry.api.ship_post(HULL, reading(1))
    ferry.configure(ship=ship(mqtt=mqtt_at(mosquitto.port)))
    async with mqtt_client(mosquitto) as client:
        await client.subscribe(HULL, qos=1)
        await ferry.restart()
        await ferry.api.ship_post(HULL, reading(2))
        assert json.loads((await next_message(client)).payload) == reading(2)


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""])
async def test_an_old_broker_echoes_and_nothing_is_stored_twice(refusal, mosquitto, federation):
    async def only_version_4(reader, writer):
        hello = await reader.read(1000)
        if hello[8] == mqtt_packets.V5:
            writer.write(refusal)
            return writer.close()
        answers, onward = await asyncio.open_connection("127.0.0.1", mosquitto.port)
        onward.write(hello)
        return await asyncio.gather(pipe(reader, onward), pipe(answers, writer))

    async with serving(only_version_4) as port, mqtt_client(mosquitto) as client:
        ferry = await linked_ferry(federation, port)
        await client.subscribe(HULL, qos=1)
        await ferry.api.ship_post(HULL, reading(1, timestamp=""))
        await next_message(client)
        await client.publish(HULL, encoded(reading(2)), qos=1, retain=True)
        await eventually(lambda: rolls(ferry), [1, 2])
        await ferry.restart()
        await until_linked(ferry, "MQTT")
        await client.publish(HULL, encoded(reading(3)), qos=1)
        await eventually(lambda: rolls(ferry), [1, 2, 3])
        await ferry.stop()


async def test_a_topic_that_is_newly_read_brings_its_retained_message(mosquitto, federation):
    async with mqtt_client(mosquitto) as client:
        await client.publish(HULL, encoded(reading(1)), qos=1, retain=True)
    ferry = await linked_ferry(federation, mosquitto.port, ignore=[HULL])
    ferry.configure(ship=ship(mqtt=mqtt_at(mosquitto.port)))
    await ferry.restart()
    await eventually(lambda: rolls(ferry), [1])


async def test_a_backlog_larger_than_the_inbox_waits_at_the_broker(mosquitto, monkeypatch):
    monkeypatch.setattr(mqtt, "_INBOX_BYTES", 10_000)
    broker = mqtt.Broker("127.0.0.1", mosquitto.port, USER, PASSWORD)
    sent = [(HULL, b"%d" % n * 500) for n in range(900)]
    async with mqtt.connect(broker, "reader") as reader, mqtt.connect(broker) as writer:
        await reader.subscribe([HULL])
        assert set(await writer.publish(sent)) == {0}
        batches = []
        while sum(map(len, batches)) < len(sent):
            batches.append(await reader.receive(len(sent)))
    assert [each[:2] for batch in batches for each in batch] == sent
    assert max(map(len, batches)) < 200


@pytest.mark.parametrize(
    ("answer", "saying"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n", "does not speak MQTT"),
        (b"\x20\x00", "does not speak MQTT"),
        (b"\x20\x03\x00\x00\x00", "does not answer"),
        (b"\x20\x03\x00\x00\x00\x30\x01\x00", "rules of MQTT, with a packet that is cut short"),
        (b"\x20\x03\x00\x00\x00\x30\x03\x00\x09a", "longer than its packet"),
        (b"\x20\x03\x00\x00\x00\x30\xff\xff\xff\xff\x01", "more than four bytes"),
        (b"\x20\x03\x00\x00\x00\x32\x06\x00\x01a\x00\x00\x00", "without a packet ID"),
        (b"\x20\x03\x00\x00\x00\x34\x06\x00\x01a\x00\x01\x00", "quality of service 2"),
        (b"\x20\x03\x00\x00\x00\xe0\x01\x8e", "same identifier"),
    ],
)
async def test_a_server_that_is_silent_or_no_broker(answer, saying, monkeypatch):
    async def handle(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            writer.write(answer)
            await reader.read()

    if saying == "does not answer":
        monkeypatch.setattr(mqtt, "TIMEOUT_S", 0.2)
    async with serving(handle) as port:
        with pytest.raises(Unreachable, match=saying):
            async with mqtt.connect(mqtt.Broker("127.0.0.1", port)) as connection:
                await connection.receive(1)


async def test_a_node_killed_in_the_middle_of_a_stream_has_each_message_once(processes, tmp_path):
    async def send(numbers):
        await sender.publish([(HULL, encoded(reading(n, timestamp=""))) for n in numbers])

    async def newest():
        page = await ferry.api.ship_page(HULL, order="newest", limit=1)
        return page.messages and page.messages[0].message["roll"]

    broker = Broker(tmp_path, "max_queued_messages 10000")
    login = mqtt.Broker("127.0.0.1", broker.port, USER, PASSWORD)
    async with broker.running():
        ferry = await linked_ferry(processes, broker.port)
        async with mqtt.connect(login) as sender:
            sending = asyncio.create_task(send(range(5000)))
            await eventually(newest, every_s=0.01)
            await ferry.kill()
            await sending
        await ferry.start()

        await eventually(newest, 4999)
        assert await rolls(ferry) == list(range(5000))
