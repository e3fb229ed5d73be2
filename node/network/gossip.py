"""Passing the revocation list on, so that it spreads even while the catalogue is out of reach."""

import time

from talaia.wire.link import Link
from talaia.wire.protocol.membership import Revocations
from talaia.wire.roster import Roster
from talaia.wire.tasks import Tasks

# A server that names a new digest in every reply must not keep us exchanging.
_LEAST_GAP_S = 1.0


class Gossip:
    def __init__(self, roster: Roster, tasks: Tasks) -> None:
        self._roster = roster
        self._tasks = tasks
        self._next_allowed: dict[str, float] = {}

    def compare(self, link: Link, their_digest: str) -> None:
        """Called for every reply from another server."""
        if their_digest in ("", self._roster.directory.revocations_digest):
            return
        if time.monotonic() >= self._next_allowed.get(link.server_key, 0):
            self._next_allowed[link.server_key] = float("inf")
            self._tasks.spawn(self._exchange(link), "exchanging revocations")

    async def _exchange(self, link: Link) -> None:
        try:
            ours = Revocations(list(self._roster.directory.revocations.values()))
            theirs = await link.call("POST", "/auth/revocations", Revocations, ours)
            await self._roster.learn(revocations=theirs.revocations)
        finally:
            self._next_allowed[link.server_key] = time.monotonic() + _LEAST_GAP_S
