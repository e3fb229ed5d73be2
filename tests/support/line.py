"""A slow, distant link: a first-in, first-out bottleneck in each direction, then a delay.

A line only keeps a timetable. Each packet is booked to leave when the one before it has left, so
a thread that wakes late delays one delivery and does not lower the rate.
"""

import asyncio
import threading
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

# Short enough that connections interleave as finely as real packets do.
PACKET_S = 0.005
MIN_PACKET_BYTES = 64
MAX_PACKET_BYTES = 64 * 1024
# Caps a connection on a line with delay but no set rate, as TCP's largest window would.
MAX_WINDOW_BYTES = 4 * 1024 * 1024


class Booking(NamedTuple):
    """When a packet finds room in the queue and when it arrives, on the monotonic clock."""

    queued_at: float
    arrives_at: float


class Line:
    """Proxies on any thread may share a line. A change applies to packets not yet queued."""

    def __init__(
        self, round_trip_s: float = 0.0, bits_per_s: float | None = None, queue_s: float = 0.1
    ) -> None:
        self.round_trip_s = round_trip_s
        self.bits_per_s = bits_per_s
        self.queue_s = queue_s
        self._lock = threading.Lock()
        self._free_at = {True: 0.0, False: 0.0}

    def book(self, size: int, now: float, *, outward: bool) -> Booking:
        rate = self.bits_per_s
        with self._lock:
            starts_at = max(now, self._free_at[outward])
            leaves_at = self._free_at[outward] = starts_at + (size * 8 / rate if rate else 0)
        # Even the shortest queue holds one packet, or the line would idle between packets.
        queued_at = max(now, min(starts_at, leaves_at - self.queue_s))
        return Booking(queued_at, leaves_at + self.round_trip_s / 2)

    def packet_bytes(self) -> int:
        rate = self.bits_per_s
        size = int(rate / 8 * PACKET_S) if rate else MAX_PACKET_BYTES
        return max(MIN_PACKET_BYTES, min(size, MAX_PACKET_BYTES))

    def window_bytes(self) -> float:
        """How much one connection may have under way: enough to fill the queue and the line."""
        rate, delay_s = self.bits_per_s, self.round_trip_s / 2
        if rate:
            return rate / 8 * (self.queue_s + delay_s) + 8 * self.packet_bytes()
        return MAX_WINDOW_BYTES if delay_s else 4 * MAX_PACKET_BYTES

    async def handshake(self, *, outward: bool) -> None:
        """Wait for an empty packet to cross and come back, through both queues."""
        for direction in (outward, not outward):
            await _sleep_until(self.book(0, time.monotonic(), outward=direction).arrives_at)


class Lane:
    """One direction of one connection over a line."""

    def __init__(self, line: Line, *, outward: bool) -> None:
        self._line = line
        self._outward = outward
        self._packets: asyncio.Queue[tuple[float, bytes | None]] = asyncio.Queue()
        self._bytes_under_way = 0
        self._received = asyncio.Event()

    async def send(self, packet: bytes | None) -> None:
        """Return when the sender may go on. Empty bytes close the lane, and None breaks it."""
        size = len(packet or b"")
        booking = self._line.book(size, time.monotonic(), outward=self._outward)
        self._packets.put_nowait((booking.arrives_at, packet))
        self._bytes_under_way += size
        await _sleep_until(booking.queued_at)
        while size and self._bytes_under_way > self._line.window_bytes():
            self._received.clear()
            await self._received.wait()

    async def arrivals(self) -> AsyncIterator[bytes]:
        """Each packet when it is due; ConnectionResetError where the lane was broken."""
        while True:
            arrives_at, packet = await self._packets.get()
            await _sleep_until(arrives_at)
            if packet is None:
                raise ConnectionResetError
            if not packet:
                return
            yield packet
            self._bytes_under_way -= len(packet)
            self._received.set()


async def _sleep_until(moment: float) -> None:
    if (delay_s := moment - time.monotonic()) > 0:
        await asyncio.sleep(delay_s)
