"""Plays the simulated ferry into a node, through the API that a ship's own systems use."""

import asyncio
import itertools
import time
from collections.abc import Collection, Iterable
from datetime import UTC, datetime

from msgspec.structs import replace

from talaia.client import NodeClient
from talaia.formats.ship import simulator, topics
from talaia.formats.ship.modes import expected_mode
from talaia.formats.ship.simulator import MARK
from talaia.wire.api.ship_command import Bridge
from talaia.wire.errors import Conflict

_TICK_S = 1.0
_BATCH = 1000
_CALLS = (topics.ResourceDiscoveryRequest, topics.HeartbeatRequest, topics.EvacuationCoordinator)


class Player:
    def __init__(
        self,
        node: NodeClient,
        ship: Bridge,
        bracelets: int = 0,
        seed: int = 0,
        silent: Collection[str] = (),
        stuck: Collection[str] = (),
    ) -> None:
        self.posted = 0
        self._node, self._ship = node, ship
        self._bracelets, self._seed = bracelets, seed
        self._silent, self._stuck = silent, stuck
        self._status = ship.status.status
        self._answered: dict[str, int] = {}
        self._done_at: dict[str, float] = {}

    async def require_no_real_ship(self) -> None:
        """An invented position would go out in a real mayday."""
        page = await self._node.ship_page(topics.AisPosition.TOPIC, order="newest", limit=1)
        has_real = any(MARK not in each.message for each in page.messages)
        if has_real or (await self._node.status()).attachments:
            raise Conflict(
                "This node has real positions, or brokers that would get the invented messages. "
                "Simulate on another node, or add --force."
            )

    async def sail(self, seconds: float) -> None:
        """In no time at all, the passage is dated in the past. Else, as it is played."""
        departure = _now() - simulator.PASSAGE
        messages = list(simulator.passage(self._ship.mmsi, departure, self._seed))
        discovery = topics.ResourceDiscoveryRequest(evacuation_status=self._status)
        await self._post(simulator.answers(discovery, _now(), stuck=self._stuck))
        if not seconds:
            await self._post(messages)
            return
        started = time.monotonic()
        for at, together in itertools.groupby(messages, lambda message: message.timestamp):
            due = started + seconds * ((at - departure) / simulator.PASSAGE)
            while (wait_s := due - time.monotonic()) > 0:
                await asyncio.sleep(min(wait_s, _TICK_S))
                if self._is_due("calls", _TICK_S):
                    await self.keep_watch()
            await self._post(replace(message, timestamp=_now()) for message in together)

    async def run_aground(self) -> None:
        await self._post(simulator.grounding(self._ship.name, self._ship.mmsi, _now(), self._seed))
        await self._post(simulator.falls(self._bracelets, _now(), self._seed))
        await self.keep_watch()

    async def lie_aground(self) -> None:
        """Until it is cancelled."""
        while True:
            await asyncio.sleep(_TICK_S)
            await self.keep_watch()
            if self._is_due("position", simulator.POSITION_EVERY_S):
                await self._post([simulator.aground(self._ship.mmsi, _now())])

    async def keep_watch(self) -> None:
        """Answer the coordinator's new calls, and let the bracelets report as their mode says."""
        self._status = (await self._node.ship_status()).status
        for kind in _CALLS:
            page = await self._node.ship_page(kind.TOPIC, order="newest", limit=1)
            if page.messages and self._answered.get(kind.TOPIC) != page.messages[0].number:
                self._answered[kind.TOPIC] = page.messages[0].number
                call = kind(evacuation_status=self._status)
                await self._post(
                    simulator.answers(call, _now(), silent=self._silent, stuck=self._stuck)
                )
        mode = expected_mode("bracelet", self._status) or 0
        if self._is_due("bracelets", simulator.BRACELET_EVERY_S[mode]):
            await self._post(simulator.bracelet_readings(self._bracelets, _now(), self._seed))

    def _is_due(self, what: str, every_s: float) -> bool:
        if what in self._done_at and time.monotonic() - self._done_at[what] < every_s:
            return False
        self._done_at[what] = time.monotonic()
        return True

    async def _post(self, messages: Iterable[topics.Message]) -> None:
        by_topic: dict[str, list[dict[str, object]]] = {}
        for message in messages:
            by_topic.setdefault(message.TOPIC, []).append(message.as_sent() | {MARK: True})
        for topic, bodies in by_topic.items():
            for start in range(0, len(bodies), _BATCH):
                taken = await self._node.ship_post(topic, bodies[start : start + _BATCH])
                self.posted += taken.accepted


def _now() -> datetime:
    return datetime.now(UTC)
