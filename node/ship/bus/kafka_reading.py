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
RETRY_STUCK_S = 30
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
        self._partitions: set[TopicPartition] | None = None
        self._stuck: dict[TopicPartition, float] = {}
        # Where each partition ended at the very first connection.
        self._backlogs: dict[TopicPartition, int] = {}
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
        retry = self._stuck and time.monotonic() > min(self._stuck.values()) + RETRY_STUCK_S
        if partitions != self._partitions or retry:
            async with self._turn, asyncio.timeout(_TIMEOUT_S):
                await self._assign(sorted(partitions))
                self._partitions = partitions

    async def _describe_topics(self) -> Any:
        async with asyncio.timeout(_TIMEOUT_S):
            # Each attempt asks one of the cluster's brokers at random, and that one may be down.
            for _ in range(_ATTEMPTS - 1):
                with contextlib.suppress(KafkaError):
                    return await self._admin.describe_topics()
            return await self._admin.describe_topics()

    async def _assign(self, partitions: list[TopicPartition]) -> None:
        consumer = self._consumer
        starts = ends = {}
        if partitions:
            consumer.assign(partitions)
            starts = await consumer.beginning_offsets(partitions)
            ends = await consumer.end_offsets(partitions)
        self._to_verify = await self._database.write(lambda tx: self._load(tx, ends))
        self._stuck = {}
        for partition in partitions:
            offset, _ = self._to_verify.get(partition, (0, 0))
            consumer.seek(partition, max(offset, starts[partition]))

    def _load(
        self, tx: Transaction, ends: dict[TopicPartition, int]
    ) -> dict[TopicPartition, tuple[int, int]]:
        horizon = store.counter(tx, _HORIZON)
        if horizon is None:
            horizon = int(1000 * (time.time() - 60 * self._settings.look_back_minutes))
            store.set_counter(tx, _HORIZON, horizon)
            for partition, end in ends.items():
                store.set_counter(tx, _name("backlog", partition), end)
        self._horizon_ms = horizon
        self._backlogs = {p: store.counter(tx, _name("backlog", p)) or 0 for p in ends}
        return {
            partition: (offset, store.counter(tx, _name("check", partition)) or 0)
            for partition in ends
            if (offset := store.counter(tx, _name("offset", partition))) is not None
        }

    async def _read(self) -> None:
        """Partitions take turns, so an alarm does not wait behind a backlog of readings."""
        while True:
            async with self._turn:
                readable = (self._partitions or set()) - self._stuck.keys()
                counts = [await self._read_some(partition) for partition in readable]
            await asyncio.sleep(0 if BATCH in counts else GATHER_S)

    async def _read_some(self, partition: TopicPartition) -> int:
        try:
            fetched = await self._consumer.getmany(partition, max_records=BATCH)
        except KafkaError as error:
            # Such as a compression that cannot be undone. The other partitions go on.
            self._consumer.pause(partition)
            self._stuck[partition] = time.monotonic()
            self._link.troubles[str(partition)] = f"{partition.topic} cannot be read: {error}."
            return 0
        records = fetched.get(partition, [])
        if unread := await self._unread(partition, records):
            await self._store(partition, unread)
            self._link.troubles.pop(str(partition), None)
        return len(records)

    async def _store(self, partition: TopicPartition, records: list[Any]) -> None:
        def note_offset(tx: Transaction) -> None:
            store.set_counter(tx, _name("offset", partition), records[-1].offset)
            store.set_counter(tx, _name("check", partition), _checksum(records[-1]))

        topic = self._topics[partition.topic]
        wanted = (record for record in records if self._wants(partition, record))
        payloads = [Payload(topic, record.value, self._sent(record)) for record in wanted]
        arrivals = await self._link.arrivals(payloads)
        await self._intake.take(arrivals, ORIGIN, note_offset)
        self._link.received += len(arrivals)
        self._to_commit[partition] = records[-1].offset + 1

    async def _unread(self, partition: TopicPartition, records: list[Any]) -> list[Any]:
        if partition not in self._to_verify:
            return records
        offset, checksum = self._to_verify[partition]
        # Not `end_offsets`, for which Tansu gives the start of the last batch.
        end = self._consumer.highwater(partition)
        if not records and (end is None or offset < end):
            return []
        del self._to_verify[partition]
        if records and records[0].offset != offset:
            return records
        if records and _checksum(records[0]) == checksum:
            return records[1:]
        async with asyncio.timeout(_TIMEOUT_S):
            await self._consumer.seek_to_beginning(partition)
        return []

    def _wants(self, partition: TopicPartition, record: Any) -> bool:
        # Last week's alarms and orders must not take effect on the day the node is installed.
        too_old = record.offset < self._backlogs[partition] and self._sent(record) is None
        return bool(record.value) and not too_old and self._own not in record.headers

    def _sent(self, record: Any) -> datetime | None:
        """None if it is from before we began to read, or from a producer with a wrong clock."""
        credible = self._horizon_ms <= (record.timestamp or 0) < 2**44
        return datetime.fromtimestamp(record.timestamp / 1000, UTC) if credible else None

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
