"""Keeps a replica from answering out of date.

Before a request is looked at, the replica asks the database for its newest change and follows the
log that far. So whatever any replica has acknowledged holds for every request that arrives later.
Requests that arrive together share one question.
"""

import time
from collections.abc import Callable

from talaia.catalogue.publications.change_log import Place
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.replicas import Replicas
from talaia.wire.batching import Batcher
from talaia.wire.errors import Unavailable

# Streams and relayed transfers outlast a quick restart of the database, and no more.
LONGEST_CUT_OFF_S = 10.0


class Freshness:
    def __init__(self, replicas: Replicas, follower: Follower) -> None:
        # Called while the database has been out of reach for too long.
        self.when_cut_off: list[Callable[[], object]] = []
        self._replicas = replicas
        self._follower = follower
        self._checking: Batcher[None, None] = Batcher(self._check, most=100_000)
        self._fresh_at = time.monotonic()

    async def ensure(self) -> None:
        if self._replicas.line is not None:
            await self._checking.submit(None)

    async def keep_up(self) -> None:
        """For when no request comes, and in case word of a write was lost."""
        try:
            await self.ensure()
        except Unavailable:
            if time.monotonic() - self._fresh_at > LONGEST_CUT_OFF_S:
                for end in self.when_cut_off:
                    end()

    async def _check(self, waiting: list[None]) -> list[None]:
        assert self._replicas.line is not None
        before = self._follower.place
        newest = Place(*await self._replicas.line.last_change())
        if newest not in (before, self._follower.place):
            await self._follower.follow(newest)
        self._fresh_at = time.monotonic()
        return waiting
