"""The NMEA feed of an AIS receiver. It has no acknowledgements, so what is missed is gone."""

import asyncio
from collections.abc import Awaitable, Callable

from talaia.formats.ship.ais import MAX_LINE
from talaia.node.ship.bus.arrivals import from_sentences
from talaia.node.ship.bus.intake import GATHER_S, Intake
from talaia.node.ship.bus.link import Link
from talaia.node.ship.bus.mqtt import describe
from talaia.node.ship.bus.settings import RECEIVER_PORTS, parse_address
from talaia.wire.errors import Unreachable

ORIGIN = "receiver"
# A ship's own transponder reports at least every three minutes, even at anchor.
SILENCE_S = 400
_CONNECT_S = 10
_READ_BYTES = 2**15
_HELD_BYTES = 2**20


class Receiver(Link):
    def __init__(self, name: str, url: str, intake: Intake) -> None:
        super().__init__(name, url)
        self._scheme, (self._endpoint,) = parse_address(url, RECEIVER_PORTS)
        self._intake = intake

    async def session(self) -> None:
        try:
            await (self._connect() if self._scheme == "tcp" else self._listen())
        except (OSError, UnicodeError) as error:
            raise Unreachable(describe(error)) from None

    async def _connect(self) -> None:
        async with asyncio.timeout(_CONNECT_S):
            reader, writer = await asyncio.open_connection(*self._endpoint)
        try:
            await self._follow(lambda: reader.read(_READ_BYTES))
        finally:
            writer.transport.abort()

    async def _listen(self) -> None:
        loop = asyncio.get_running_loop()
        transport, datagrams = await loop.create_datagram_endpoint(_Datagrams, self._endpoint)
        try:
            await self._follow(datagrams.read)
        finally:
            transport.close()

    async def _follow(self, read: Callable[[], Awaitable[bytes]]) -> None:
        self.connected()
        rest = b""
        while True:
            try:
                async with asyncio.timeout(SILENCE_S):
                    data = await read()
            except TimeoutError:
                raise Unreachable(f"It has sent nothing for {SILENCE_S} seconds") from None
            whole, _, rest = (rest + (data or b"\n")).replace(b"\r", b"\n").rpartition(b"\n")
            rest = rest[: 2 * MAX_LINE]
            lines = whole.decode("ascii", "replace").split("\n")
            if found := await asyncio.to_thread(from_sentences, lines, self._ais):
                await self._intake.take(found, ORIGIN)
                self.received += len(found)
            if not data:
                raise Unreachable("It closed the connection")
            await asyncio.sleep(GATHER_S)


class _Datagrams(asyncio.DatagramProtocol):
    def __init__(self) -> None:
        self._held = bytearray()
        self._arrived = asyncio.Event()

    def datagram_received(self, data: bytes, sender: object) -> None:
        if len(self._held) < _HELD_BYTES:
            # IEC 61162-450 puts a word before each datagram's sentences.
            self._held += data.removeprefix(b"UdPbC\x00") + b"\n"
            self._arrived.set()

    async def read(self) -> bytes:
        await self._arrived.wait()
        self._arrived.clear()
        data, self._held = bytes(self._held), bytearray()
        return data
