"""A client of an MQTT broker: version 5, or 3.1.1 if the broker knows no better.

aiomqtt, which sends alerts and notifications, acknowledges a message before its caller has seen
it, and paho beneath it spends half a core on reading 5,000 messages a second. This reads them in
bulk, and acknowledges when told to.
Every failure is an `Unreachable`, after which the connection is of no further use.
"""

import asyncio
import contextlib
import itertools
import os
import ssl
from collections import deque
from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from typing import NamedTuple

from talaia.node.ship.bus import mqtt_packets as packets
from talaia.node.ship.bus.mqtt_packets import Delivery
from talaia.wire.errors import Unreachable
from talaia.wire.limits import MAX_BODY_BYTES
from talaia.wire.tasks import Signal

TIMEOUT_S = 20
KEEP_ALIVE_S = 10
# How many messages the broker may send ahead. It bears a stall of seconds even with a short queue.
WINDOW = 30_000
# Beyond this much unread, the connection is no longer read, and the broker holds the rest.
_INBOX_BYTES = 16 * 2**20
_DELIVERY_OVERHEAD = 256
_READ_BYTES = 2**16
# What is kept of a longer one still exceeds MAX_BODY_BYTES, which is how it is known.
_LONGEST_PACKET = MAX_BODY_BYTES + 2**17


class Broker(NamedTuple):
    host: str
    port: int
    username: str = ""
    password: str = ""
    tls: ssl.SSLContext | None = None


@contextlib.asynccontextmanager
async def connect(broker: Broker, client_id: str = "") -> AsyncIterator["Connection"]:
    """With a `client_id`, the broker keeps what it has for us between connections."""
    for version in (packets.V5, packets.V311):
        try:
            async with asyncio.timeout(TIMEOUT_S):
                streams = await asyncio.open_connection(broker.host, broker.port, ssl=broker.tls)
        except (OSError, UnicodeError) as error:
            raise Unreachable(describe(error)) from None
        connection = Connection(*streams, version)
        try:
            if await connection.open(broker, client_id):
                yield connection
                return
        finally:
            connection.close()


def describe(error: Exception) -> str:
    """Why a connection failed, in a few words."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"Its certificate is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error})"
    if isinstance(error, TimeoutError):
        return "It does not answer"
    if isinstance(error, OSError) and (error.errno or 0) > 0:
        return os.strerror(error.errno or 0)
    return str(error) or "It closed the connection"


class Connection:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, version: int
    ) -> None:
        self._reader, self._writer, self._version = reader, writer, version
        self._inbox: deque[Delivery] = deque()
        self._inbox_bytes = 0
        self._answers: dict[int, bytes] = {}
        self._packet_ids = itertools.cycle(range(1, 2**16))
        self._welcome: packets.Welcome | None = None
        self._failure = ""
        self._hung_up = False
        self._changed = Signal()
        self._tasks: list[asyncio.Task[None]] = []
        self._pings = 0
        self._limits: dict[int, int] = {}
        # Whether the broker still had our session.
        self.resumed = False
        self.is_old = version == packets.V311
        # The broker has handled every acknowledgement whose mark is at most this.
        self.confirmed = 0

    async def open(self, broker: Broker, client_id: str) -> bool:
        """False if the broker needs the older version."""
        login = (broker.username, broker.password)
        self._write(packets.connect(self._version, client_id, *login, KEEP_ALIVE_S, WINDOW))
        self._tasks.append(asyncio.create_task(self._read()))
        while self._welcome is None:
            # Some old brokers hang up where they should name the version as the cause.
            if self._hung_up and not self.is_old:
                return False
            await self._wait()
        self.resumed, code, self._limits = self._welcome
        if code in packets.WRONG_VERSION and not self.is_old:
            return False
        if code:
            raise Unreachable(packets.reason(code))
        self._tasks.append(asyncio.create_task(self._keep_alive()))
        return True

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._write(packets.GOODBYE)
        self._fail("The connection is closed")
        self._writer.transport.abort()

    async def subscribe(self, topics: Sequence[str]) -> dict[str, int]:
        """For each, the quality of service that the broker grants, or why it refuses."""
        if not topics:
            return {}
        packet_id = next(self._packet_ids)
        self._write(packets.subscribe(self._version, packet_id, topics))
        ((_, answer),) = await self._answers_to([packet_id])
        return dict(zip(topics, answer.ljust(len(topics), b"\x80"), strict=False))

    async def publish(self, messages: Sequence[tuple[str, bytes]]) -> list[int]:
        """Send topics and payloads in order, and return the broker's reason code for each."""
        if self._limits.get(packets.MAXIMUM_QOS) == 0:
            raise Unreachable("It does not acknowledge messages. Let it use quality of service 1")
        window = min(self._limits.get(packets.RECEIVE_MAXIMUM) or 100, 1000)
        largest = self._limits.get(packets.MAXIMUM_SIZE, 2**28)
        codes = [packets.TOO_LARGE] * len(messages)
        unsent = deque(enumerate(messages))
        places: dict[int, int] = {}
        while unsent or places:
            burst = []
            while unsent and len(places) < window:
                (place, message), packet_id = unsent.popleft(), next(self._packet_ids)
                if len(packet := packets.publish(self._version, packet_id, *message)) <= largest:
                    places[packet_id] = place
                    burst.append(packet)
            self._write(b"".join(burst))
            for packet_id, code in await self._answers_to(places) if places else ():
                codes[places.pop(packet_id)] = code[0]
        return codes

    async def receive(self, most: int) -> list[Delivery]:
        """What has come, after waiting for at least one."""
        while not self._inbox:
            await self._wait()
        taken = [self._inbox.popleft() for _ in range(min(most, len(self._inbox)))]
        self._inbox_bytes -= sum(len(each.payload) + _DELIVERY_OVERHEAD for each in taken)
        self._changed.fire()
        return taken

    def acknowledge(self, deliveries: Iterable[Delivery]) -> int:
        """Returns a mark to compare with `confirmed`."""
        wanted = (each.packet_id for each in deliveries if each.packet_id)
        # A broker handles packets in order, so its answer to the ping vouches for the rest.
        self._write(b"".join(map(packets.acknowledge, wanted)) + packets.PING)
        self._pings += 1
        return self._pings

    async def _answers_to(self, packet_ids: Collection[int]) -> list[tuple[int, bytes]]:
        """Those that have come, after waiting for at least one."""
        try:
            async with asyncio.timeout(3 * TIMEOUT_S):
                while not (come := [each for each in self._answers if each in packet_ids]):
                    await self._wait()
        except TimeoutError as error:
            raise Unreachable(describe(error)) from None
        return [(each, self._answers.pop(each)) for each in come]

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(min(self._limits.get(packets.KEEP_ALIVE) or 60, KEEP_ALIVE_S) / 2)
            self.acknowledge(())

    async def _read(self) -> None:
        try:
            data = b""
            while True:
                data = await self._handle_all(data + await self._more(_READ_BYTES))
                self._changed.fire()
                while self._inbox_bytes > _INBOX_BYTES:
                    await self._changed.watch().wait()
        except OSError as error:
            self._hung_up = isinstance(error, ConnectionError)
            self._fail(describe(error))
        except Unreachable as error:
            self._fail(str(error))
        except (ValueError, IndexError) as error:
            if self._welcome is None:
                self._fail("It does not speak MQTT. Check the port, and whether it needs TLS")
            else:
                what = error if isinstance(error, ValueError) else "a packet that is cut short"
                self._fail(f"It broke the rules of MQTT, with {what}")

    async def _more(self, most: int) -> bytes:
        async with asyncio.timeout(TIMEOUT_S):
            data = await self._reader.read(most)
        if not data:
            advice = "" if self._welcome else ". Check whether it needs TLS or a certificate"
            raise ConnectionError(f"It closed the connection{advice}")
        return data

    async def _handle_all(self, data: bytes) -> bytes:
        """Returns the bytes left over, which are less than a packet's header."""
        position = 0
        while position < len(data):
            first = data[position]
            if self._welcome is None and first >> 4 != packets.CONNACK:
                raise ValueError("no CONNACK")
            try:
                length, start = packets.read_length(data, position + 1)
            except IndexError:
                break
            position = start + length
            body = data[start:position]
            if len(body) < length:
                self._changed.fire()
                body = await self._rest_of(body, length)
            self._handle(first, body)
        return data[position:]

    async def _rest_of(self, beginning: bytes, length: int) -> bytes:
        """Of a packet that is too long, only the beginning is kept."""
        pieces, got = [beginning], len(beginning)
        while got < length:
            piece = await self._more(min(length - got, _READ_BYTES))
            if got < _LONGEST_PACKET:
                pieces.append(piece)
            got += len(piece)
        return b"".join(pieces)

    def _handle(self, first: int, body: bytes) -> None:
        kind = first >> 4
        if kind == packets.PUBLISH:
            delivery = packets.read_delivery(self._version, first, body)
            self._inbox.append(delivery)
            self._inbox_bytes += len(delivery.payload) + _DELIVERY_OVERHEAD
        elif kind in (packets.PUBACK, packets.SUBACK):
            packet_id, codes = packets.read_answer(self._version, kind, body)
            self._answers[packet_id] = codes
        elif kind == packets.PINGRESP:
            self.confirmed += 1
        elif kind == packets.CONNACK:
            self._welcome = packets.read_welcome(body)
        elif kind == packets.DISCONNECT:
            raise Unreachable(packets.reason(body[0]) if any(body[:1]) else "It disconnected")
        else:
            raise ValueError(f"a packet of type {kind}")

    def _write(self, data: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(data)

    async def _wait(self) -> None:
        if self._failure:
            raise Unreachable(self._failure)
        await self._changed.watch().wait()

    def _fail(self, reason: str) -> None:
        self._failure = self._failure or reason
        self._changed.fire()
