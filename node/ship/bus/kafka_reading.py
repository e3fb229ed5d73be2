"""Reads the ship's topics from Kafka.

The offsets that count are stored in the transaction that stores their messages, so each message
is taken once, whatever crashes. They are then committed to the group, for the broker's own tools.
Beside each is a checksum of its record. Reading resumes at that record, and if another stands in
its place, the topic has been emptied or made anew, and is read from its beginning.
"""

import asyncio
import contextlib
import time
import zlib
from datetime import UTC, datetime
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from talaia.node.ship.bus import store
from talaia.node.ship.bus.intake import BATCH, GATHER_S, Intake
from talaia.node.ship.bus.link import BrokerLink, Payload, topics_read, until_one_fails
from talaia.node.ship.bus.settings import KafkaSettings
from talaia.wire.database import Database, Transaction

ORIGIN = "kafka"
ORIGIN_HEADER = "talaia-origin"
LOOK_EVERY_S = 2
_TIMEOUT_S = 20
_ATTEMPTS = 5
_HORIZON = "kafka horizon"


class KafkaReader:
    def __init__(
        self,
        link: BrokerLink[KafkaSettings],
        database: Database,
        intake: Intake,
        settings: KafkaSettings,
        consumer: AIOKafkaConsumer,
        admin: AIOKafkaAdminClient,
    ) -> None:
        self._link, self._database, self._intake = link, database, intake
        self._settings, self._consumer, self._admin = settings, consumer, admin
        self._topics = topics_read(settings)
        self._own = (ORIGIN_HEADER, settings.client_id.encode())
        # Held from fetching to storing, so that the stored offsets are where reading stands.
        self._turn = asyncio.Lock()
        self._to_verify: dict[TopicPartition, tuple[int, int]] = {}
        self._to_commit: dict[TopicPartition, int] = {}
        self._horizon_ms = 0
        self.existing: set[str] = set()

    async def run(self) -> None:
        await until_one_fails(self._read(), self._look_after())

    async def find_partitions(self) -> None:
        """Topics come and grow while the node runs. This also notices a broker that is gone."""
        found = await self._describe_topics()
        self.existing = {topic["topic"] for topic in found if topic["partitions"]}
        partitions = {
            TopicPartition(topic["topic"], partition["partition"])
            for topic in found
            if topic["topic"] in self._topics
            for partition in topic["partitions"]
        }
        if partitions and partitions != self._consumer.assignment():
            async with self._turn, asyncio.timeout(_TIMEOUT_S):
                await self._assign(sorted(partitions))

    async def _describe_topics(self) -> Any:
        async with asyncio.timeout(_TIMEOUT_S):
            # Each attempt asks one of the cluster's brokers at random, and that one may be down.
            for _ in range(_ATTEMPTS - 1):
                with contextlib.suppress(KafkaError):
                    return await self._admin.describe_topics()
            return await self._admin.describe_topics()

    async def _assign(self, partitions: list[TopicPartition]) -> None:
        consumer = self._consumer
        places = await self._database.write(lambda tx: self._load(tx, partitions))
        consumer.assign(partitions)
        ends = await consumer.end_offsets(partitions)
        starts = await consumer.beginning_offsets(partitions)
        self._to_verify = {p: place for p, place in places.items() if place[0] < ends[p]}
        for partition in partitions:
            offset, _ = self._to_verify.get(partition, (0, 0))
            consumer.seek(partition, max(offset, starts[partition]))

    def _load(
        self, tx: Transaction, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, tuple[int, int]]:
        horizon = store.counter(tx, _HORIZON)
        if horizon is None:
            horizon = int(1000 * (time.time() - 60 * self._settings.look_back_minutes))
            store.set_counter(tx, _HORIZON, horizon)
        self._horizon_ms = horizon
        return {
            partition: (offset, store.counter(tx, _name("check", partition)) or 0)
            for partition in partitions
            if (offset := store.counter(tx, _name("offset", partition))) is not None
        }

    async def _read(self) -> None:
        while True:
            async with self._turn:
                count = await self._read_some() if self._consumer.assignment() else 0
            if count < BATCH:
                await asyncio.sleep(GATHER_S)

    async def _read_some(self) -> int:
        fetched = await self._consumer.getmany(timeout_ms=200, max_records=BATCH)
        payloads, last = [], {}
        for partition, records in fetched.items():
            if unread := await self._unread(partition, records):
                last[partition] = unread[-1]
                topic = self._topics[partition.topic]
                payloads += [Payload(topic, r.value, _sent(r)) for r in unread if self._wants(r)]

        def note_offsets(tx: Transaction) -> None:
            for partition, record in last.items():
                store.set_counter(tx, _name("offset", partition), record.offset)
                store.set_counter(tx, _name("check", partition), _checksum(record))

        if last:
            arrivals = await self._link.arrivals(payloads)
            await self._intake.take(arrivals, ORIGIN, note_offsets)
            self._link.received += len(arrivals)
            self._to_commit |= {partition: r.offset + 1 for partition, r in last.items()}
        return sum(map(len, fetched.values()))

    async def _unread(self, partition: TopicPartition, records: list[Any]) -> list[Any]:
        offset, checksum = self._to_verify.pop(partition, (None, 0))
        if records[0].offset != offset:
            return records
        if _checksum(records[0]) == checksum:
            return records[1:]
        await self._consumer.seek_to_beginning(partition)
        return []

    def _wants(self, record: Any) -> bool:
        # Last week's alarms and orders must not take effect on the day the node is installed.
        too_old = 0 < (record.timestamp or 0) < self._horizon_ms
        return bool(record.value) and not too_old and self._own not in record.headers

    async def _look_after(self) -> None:
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            await self.find_partitions()
            assigned = self._consumer.assignment()
            offsets = {p: offset for p, offset in self._to_commit.items() if p in assigned}
            self._to_commit = {}
            if offsets:
                with contextlib.suppress(KafkaError, TimeoutError):
                    async with asyncio.timeout(LOOK_EVERY_S):
                        await self._consumer.commit(offsets)


def _name(what: str, partition: TopicPartition) -> str:
    return f"kafka {what} {partition.topic} {partition.partition}"


def _checksum(record: Any) -> int:
    return zlib.crc32(record.value or b"", (record.timestamp or 0) % 2**32)


def _sent(record: Any) -> datetime | None:
    known = 0 < (record.timestamp or 0) < 2**44
    return datetime.fromtimestamp(record.timestamp / 1000, UTC) if known else None
