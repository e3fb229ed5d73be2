"""5,000 bracelets, each sending a reading every second through Mosquitto to a ship's node.

The node and the broker are processes of their own. This one plays the bracelets, each with
its own connection at quality of service 1, and a consumer that follows the history by the API.
A message's delay runs from the moment it was due to be sent until that consumer has it. The run
is ten times as long as its first stretch, and the node's memory is compared at the end of each.
Every bracelet is worn by someone in the manifest, so the evacuation's rules judge each reading.
Retention is set low, so that the node erases as fast as it stores for most of the run.

    python -m benchmarks.bus [--seconds 30] [--rate 5000] [--timed] [--kafka]
"""

import argparse
import asyncio
import contextlib
import os
import re
import resource
import socket
import statistics
import time
from array import array
from datetime import UTC, datetime

import msgspec
import psutil

from benchmarks.evacuation import cruise_ship, manifest
from benchmarks.harness import run
from talaia.formats.ship.simulator import bracelet_id, bracelet_readings
from talaia.formats.ship.topics import SmartBraceletSensorData
from talaia.node.evacuation.plan import read_plan
from talaia.node.ship.bus import mqtt_packets as packets
from tests.node.alerts.servers import PASSWORD, USER, Broker
from tests.node.ship.bus.support import Tansu, add_ferry, kafka_at, link, mqtt_at, until_linked

BRACELETS = RATE = 5000
TOPIC = SmartBraceletSensorData.TOPIC
STRETCHES = 10
LONGEST_S = 0.25
MOST_GROWTH = 0.1
TICK_S = 0.01
POLL_S = 0.02
GIVE_UP_S = 10
# As docs/ship-bus.md asks of a ship's broker.
QUEUE = "max_queued_messages 1000000\nmax_queued_bytes 536870912"


class Trial:
    def __init__(self, node, options):
        self.node, self.options = node, options
        self.total = options.rate * options.seconds * STRETCHES
        self.copies = bytearray(self.total)
        self.delays, self.writes, self.memory = array("d"), [], []
        self.process = psutil.Process(node.process.pid)
        self.readings = [each.as_sent() for each in bracelet_readings(BRACELETS, datetime.now(UTC))]

    def due(self, number):
        return self.started + number / self.options.rate

    async def send(self, bracelets):
        """What falls behind is sent late, and that counts as delay. `n` is an unknown field."""
        sent = 0
        while sent < self.total:
            await asyncio.sleep(TICK_S)
            end = min(self.total, int((time.monotonic() - self.started) * self.options.rate))
            stamp = datetime.now(UTC).isoformat() if self.options.timed else ""
            for n in range(sent, end):
                turn, wearer = divmod(n, BRACELETS)
                body = msgspec.json.encode(self.readings[wearer] | {"timestamp": stamp, "n": n})
                if turn:
                    assert bracelets[wearer].recv(4) == packets.acknowledge(turn)
                bracelets[wearer].sendall(packets.publish(packets.V311, turn + 1, TOPIC, body))
            sent = end

    async def follow(self):
        cursor, progress = None, time.monotonic()
        while len(self.delays) < self.total and time.monotonic() < progress + GIVE_UP_S:
            query = {"order": "arrival", "cursor": cursor, "limit": 1000, "as_sent": True}
            page = await self.node.api.ship_page(TOPIC, **query)
            now, cursor = time.monotonic(), page.next
            progress = now if page.messages else progress
            for stored in page.messages:
                self.copies[stored.message["n"]] += 1
                self.delays.append(now - self.due(stored.message["n"]))
            if len(page.messages) < 1000:
                await asyncio.sleep(POLL_S)

    async def watch(self):
        """Another write, once a second, shows how long a mayday would wait."""
        for second in range(1, self.options.seconds * STRETCHES + 1):
            await asyncio.sleep(self.started + second - time.monotonic())
            began = time.monotonic()
            await self.node.api.name_voyage(f"Second {second}")
            self.writes.append(time.monotonic() - began)
            if second % self.options.seconds == 0:
                self.memory.append(self.process.memory_info().rss / 2**20)

    async def run(self, bracelets):
        used_s = sum(self.process.cpu_times()[:2])
        self.started = time.monotonic()
        await asyncio.gather(self.send(bracelets), self.follow(), self.watch())
        self.used_s = sum(self.process.cpu_times()[:2]) - used_s

    def report(self):
        lost = self.copies.count(0)
        repeated = self.total - lost - self.copies.count(1)
        cuts = statistics.quantiles(self.delays, n=100)
        first, last = self.memory[0], self.memory[-1]
        seconds = self.options.seconds * STRETCHES
        print(f"{self.total:,} messages from {BRACELETS:,} bracelets in {seconds} s", end="")
        print(f", at a load average of {os.getloadavg()[0]:.1f}: {lost} lost, {repeated} repeated")
        median, p99, longest = (1000 * t for t in (cuts[49], cuts[98], max(self.delays)))
        print(
            f"Queryable: median {median:.0f} ms, 99th percentile {p99:.0f}, longest {longest:.0f}"
        )
        median, longest = 1000 * statistics.median(self.writes), 1000 * max(self.writes)
        print(f"Another write, with its audit entry: median {median:.0f} ms, longest {longest:.0f}")
        print("Node's memory after each tenth, MiB:", *(f"{each:.0f}" for each in self.memory))
        print(f"Node's processor time: {1e6 * self.used_s / len(self.delays):.0f} µs a message")
        flat = last <= first * (1 + MOST_GROWTH)
        fast = self.options.rate >= RATE
        if not fast:
            print(f"The target is {RATE:,} messages a second, and this ran below it")
        return fast and not lost and not repeated and cuts[98] < LONGEST_S and flat


def bracelet(broker):
    """A bare socket: 5,000 clients of a library would take more of the machine than the node."""
    connection = socket.create_connection(("127.0.0.1", broker.port))
    connection.sendall(packets.connect(packets.V311, "", USER, PASSWORD, 0, 0))
    assert packets.read_welcome(connection.recv(4)[2:]).code == 0
    return connection


async def embark(node, folder):
    plan, people = folder / "plan.json", folder / "manifest.csv"
    plan.write_bytes(cruise_ship(BRACELETS))
    listed = manifest(read_plan(plan.read_bytes()), BRACELETS).decode()
    people.write_text(re.sub(r"SB(\d+)", lambda found: bracelet_id(int(found[1])), listed))
    await node.api.load_ship_plan(plan)
    await node.api.load_manifest(people)


async def benchmark(federation, options):
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * BRACELETS, most_files))
    broker = Broker(federation.folder, QUEUE)
    async with contextlib.AsyncExitStack() as stack:
        await stack.enter_async_context(broker.running())
        settings = {
            "mqtt": mqtt_at(broker.port),
            "keep_messages": 2 * options.rate * options.seconds,
        }
        if options.kafka:
            tansu = Tansu()
            await stack.enter_async_context(tansu.running())
            settings["kafka"] = kafka_at(tansu.port)
        node = await add_ferry(federation, **settings)
        await embark(node, federation.folder)
        for name in ("MQTT", "Kafka") if options.kafka else ("MQTT",):
            await until_linked(node, name)
        trial = Trial(node, options)
        await trial.run([stack.enter_context(bracelet(broker)) for _ in range(BRACELETS)])
        if options.kafka:
            state = await link(node, "Kafka")
            print(f"Kafka: {state.sent:,} sent on, {state.unsent:,} still to send")
        return trial.report()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=30, help="of the first stretch")
    parser.add_argument("--rate", type=int, default=RATE, help="messages a second")
    parser.add_argument("--timed", action="store_true", help="the bracelets give their own time")
    parser.add_argument("--kafka", action="store_true", help="also bridge all of it to Kafka")
    arguments = parser.parse_args()
    run(lambda federation: benchmark(federation, arguments))
