"""What the links to brokers and receivers share: reconnecting, and saying how they are doing."""

import asyncio
import logging
import ssl
import time
from collections.abc import Coroutine, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from talaia.formats.ship.ais import AisReader
from talaia.formats.ship.payloads import is_single
from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus.arrivals import TOO_LARGE, Arrival, stored_topic, unpack
from talaia.node.ship.bus.intake import Intake
from talaia.node.ship.bus.outflow import Outflow, Outgoing
from talaia.node.ship.bus.settings import SENTENCES_TOPIC, BrokerSettings
from talaia.wire.api.federation import Attachment
from talaia.wire.clock import timestamp
from talaia.wire.database import Database
from talaia.wire.errors import BadSettings, TooLarge
from talaia.wire.tasks import explain, retry_delay

S = TypeVar("S", bound=BrokerSettings)
log = logging.getLogger("talaia")

# These systems are aboard, and a broker's queue for an absent client is short.
LONGEST_RETRY_S = 5


class Payload(NamedTuple):
    topic: str
    content: bytes
    sent: datetime | None = None


class Link:
    def __init__(self, name: str, address: str) -> None:
        self.name, self._address = name, address
        self.received = self.sent = 0
        # What is amiss although it is connected, by what it concerns.
        self.troubles: dict[str, str] = {}
        self._failure: str | None = "Not yet connected."
        self._since = timestamp()
        self._ais = AisReader()

    async def session(self) -> None:
        """Connect, call `connected`, and work until something fails."""
        raise NotImplementedError

    async def unsent(self) -> int:
        return 0

    async def run(self) -> None:
        failures = 0
        while True:
            began = time.monotonic()
            try:
                await self.session()
            except Exception as error:
                self._failed(str(explain(error, f"using {self.name}")).rstrip(".") + ".")
            failures = 1 if time.monotonic() - began > LONGEST_RETRY_S else failures + 1
            await asyncio.sleep(retry_delay(failures, LONGEST_RETRY_S))

    def connected(self) -> None:
        log.info("Connected to %s at %s", self.name, self._address)
        self._failure, self._since = None, timestamp()
        self.troubles.clear()

    async def state(self) -> Attachment:
        return Attachment(
            name=self.name,
            address=self._address,
            connected=self._failure is None,
            since=self._since,
            problem=self._failure or " ".join(self.troubles.values()) or None,
            received=self.received,
            sent=self.sent,
            unsent=await self.unsent(),
        )

    def _failed(self, reason: str) -> None:
        if reason != self._failure:
            log.warning("%s at %s: %s", self.name, self._address, reason)
        if self._failure is None:
            self._since = timestamp()
        self._failure = reason


class BrokerLink(Link, Generic[S]):
    NAME: ClassVar[str]

    def __init__(
        self, database: Database, intake: Intake, outflow: Outflow, settings: S, folder: Path
    ) -> None:
        super().__init__(self.NAME, settings.url)
        self._database, self._intake, self._outflow = database, intake, outflow
        self._settings, self._folder = settings, folder

    async def unsent(self) -> int:
        return await self._outflow.unsent()

    async def arrivals(self, payloads: Sequence[Payload]) -> list[Arrival]:
        """Lists and AIS sentences take time to unpack. Single messages, the usual case, do not."""
        if all(is_single(each.content) for each in payloads):
            return self._unpack(payloads)
        return await asyncio.to_thread(self._unpack, payloads)

    def _unpack(self, payloads: Sequence[Payload]) -> list[Arrival]:
        arrivals = []
        for topic, content, sent in payloads:
            try:
                arrivals += unpack(topic, content, self._ais, sent)
            except TooLarge:
                arrivals.append(Arrival(stored_topic(topic), content, TOO_LARGE))
        return arrivals

    def dropped(self, message: Outgoing, reason: str) -> None:
        """The broker will never take it. It stays in the history."""
        trouble = f"It refused message {message.number} of {message.topic} for good: {reason}."
        log.warning("%s: %s", self.name, trouble)
        self.troubles["dropped"] = trouble


def topics_read(settings: BrokerSettings) -> dict[str, str]:
    """The topics that are read from a broker, by their names there."""
    return {settings.prefix + t: t for t in (*TOPICS, SENTENCES_TOPIC) if settings.reads(t)}


def tls_context(settings: BrokerSettings, folder: Path) -> ssl.SSLContext | None:
    """Made for each connection, so that a renewed certificate needs no restart."""
    if not settings.uses_tls:
        return None
    name = "ca_file"
    try:
        authority = folder / settings.ca_file if settings.ca_file else None
        context = ssl.create_default_context(cafile=authority)
        if settings.certificate_file:
            name, key = "certificate_file", settings.key_file or settings.certificate_file
            context.load_cert_chain(folder / settings.certificate_file, folder / key, password=b"")
    except (OSError, ValueError) as error:
        raise BadSettings(f"`{name}` in the settings cannot be used: {error}") from None
    return context


async def until_one_fails(*works: Coroutine[Any, Any, None]) -> None:
    try:
        async with asyncio.TaskGroup() as group:
            for work in works:
                group.create_task(work)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
