"""AIS receivers' feeds, and the settings of the bus."""

import asyncio
import socket

import pytest

from talaia.node.ship.bus.settings import BusSettings, KafkaSettings, MqttSettings
from talaia.wire.errors import BadSettings
from tests.formats.ship.test_ais import sentence
from tests.node.ship.bus.support import MMSI, add_ferry, stored, until_linked, until_problem
from tests.support.ports import claim_port
from tests.support.waiting import eventually


async def ships_heard(node):
    found = await stored(node, "ais-position", order="arrival")
    return [each.message["user_id"] for each in found if each.origin == "receiver"]


async def test_a_tcp_feed_is_followed_across_broken_lines_and_connections(federation):
    port, connections = claim_port(), asyncio.Queue()
    ferry = await add_ferry(federation, ais_receivers=[f"tcp://127.0.0.1:{port}"])
    await until_problem(ferry, "AIS", "Connection refused")
    server = await asyncio.start_server(lambda _, w: connections.put_nowait(w), "127.0.0.1", port)
    async with server:
        feed, second = await connections.get(), sentence(mmsi=2).encode()
        feed.write(
            b"\xff\xfe noise\r\n$GPGGA,1*00\r\n%s\r\n%s" % (sentence().encode(), second[:20])
        )
        await eventually(lambda: ships_heard(ferry), [MMSI])
        feed.write(second[20:])
        feed.close()
        feed = await connections.get()
        feed.write(sentence(mmsi=3).encode() + b"\n")
        await eventually(lambda: ships_heard(ferry), [MMSI, 2, 3])
        feed.close()
    assert ["noise" in bad.content for bad in await ferry.api.ship_set_aside()] == [True]


async def test_a_udp_feed_is_listened_to_once_its_port_is_free(federation):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        address = taken.getsockname()
        ferry = await add_ferry(federation, ais_receivers=[f"udp://127.0.0.1:{address[1]}"])
        await until_problem(ferry, "AIS", "in use")
    await until_linked(ferry, "AIS")
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.sendto(sentence(mmsi=1).encode(), address)
        receiver.sendto(f"UdPbC\0\\s:AI0001*00\\{sentence(mmsi=2)}\r\n".encode(), address)
    await eventually(lambda: ships_heard(ferry), [1, 2])


@pytest.mark.parametrize(
    ("settings", "saying"),
    [
        ({"mqtt": MqttSettings(url="127.0.0.1:1883")}, "mqtt://HOST:PORT"),
        ({"mqtt": MqttSettings(url="mqtt://a:s3cr3t@127.0.0.1")}, "not in `url`"),
        ({"mqtt": MqttSettings(url="mqtt://127.0.0.1,127.0.0.2")}, "Keep one"),
        ({"mqtt": MqttSettings(url="mqtt://127.0.0.1", ca_file="a")}, "mqtts://"),
        ({"mqtt": MqttSettings(url="mqtt://127.0.0.1", prefix="#")}, "cannot begin"),
        ({"mqtt": MqttSettings(url="mqtt://127.0.0.1", withhold=["pamaes*"])}, "No topic matches"),
        ({"kafka": KafkaSettings(url="kafka://127.0.0.1", password="s3cr3t")}, "`username`"),
        ({"kafka": KafkaSettings(url="kafka://127.0.0.1:99999")}, "HOST:PORT"),
        ({"ais_receivers": ["tcp://127.0.0.1"]}, "HOST:PORT"),
        ({"keep_days_by_topic": {"bracelet": 1}}, "No topic matches"),
    ],
)
def test_bad_settings_are_explained(settings, saying):
    with pytest.raises(BadSettings, match=saying) as caught:
        BusSettings(**settings).check()
    assert "s3cr3t" not in str(caught.value)


def test_a_broker_has_its_usual_port():
    found = KafkaSettings(url="KAFKAS://a, b:1,[::1]/").address().endpoints
    assert found == [("a", 9093), ("b", 1), ("::1", 9093)]
