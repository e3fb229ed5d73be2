"""Sharing the link: transfers take turns under the rate cap, and give way to urgent messages."""

import asyncio
import contextlib
import time
from collections.abc import Iterator

from talaia.wire.tasks import wait_for_any

LARGEST_CHUNK_BYTES = 2**20
# An urgent message to a unit that does not answer must not stop everything else for long.
_LONGEST_YIELD_S = 2.0


class Pacer:
    """One direction of the link."""

    def __init__(self, bytes_per_s: int | None) -> None:
        self._bytes_per_s = bytes_per_s
        self._free_at = 0.0
        self._urgent = 0
        self._clear = asyncio.Event()
        self._yield_until = 0.0
        # A twentieth of a second each, so that turns come round quickly.
        self.chunk_bytes = min(LARGEST_CHUNK_BYTES, max(256, (bytes_per_s or 2**30) // 20))

    async def turn(self, size: int) -> None:
        """Wait until this many bytes may pass. Turns are given in the order they are asked for."""
        if self._urgent and (left_s := self._yield_until - time.monotonic()) > 0:
            await wait_for_any(self._clear, timeout_s=left_s)
        if self._bytes_per_s:
            now = time.monotonic()
            start = max(now, self._free_at)
            self._free_at = start + size / self._bytes_per_s
            await asyncio.sleep(start - now)

    @contextlib.contextmanager
    def giving_way(self) -> Iterator[None]:
        self._urgent += 1
        self._clear.clear()
        self._yield_until = time.monotonic() + _LONGEST_YIELD_S
        try:
            yield
        finally:
            self._urgent -= 1
            if not self._urgent:
                self._clear.set()


class Bandwidth:
    def __init__(self, bytes_per_s: int | None) -> None:
        self.sending = Pacer(bytes_per_s)
        self.receiving = Pacer(bytes_per_s)

    @contextlib.contextmanager
    def urgent(self) -> Iterator[None]:
        # Both ways, because handshakes and the receipt come back through the other queue.
        with self.sending.giving_way(), self.receiving.giving_way():
            yield
