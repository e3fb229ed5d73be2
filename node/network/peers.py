"""The node's links to other units."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable

from talaia.acl.cards import UnitCard
from talaia.node.identity import Identity
from talaia.node.network.gossip import Gossip
from talaia.wire.database import Transaction
from talaia.wire.dialling import Connection, dial_addresses
from talaia.wire.errors import CardRevoked
from talaia.wire.link import Link
from talaia.wire.roster import Roster
from talaia.wire.tasks import Signal, Tasks, first_success

# Long enough for a direct handshake by satellite, so that the catalogue is not troubled needlessly.
_DIRECT_HEAD_START_S = 2.5


class Peer:
    """`direct` uses only the unit's own addresses. `link` also calls it through the catalogue."""

    def __init__(self, card: UnitCard, peers: "Peers", identity: Identity, gossip: Gossip) -> None:
        self.unit, self.key = card.unit, card.key
        self.is_tunnelled = False
        self.direct = Link(card.unit, card.key, self._dial_directly, identity, gossip.compare)
        self.link = Link(card.unit, card.key, self._dial_any_way, identity, gossip.compare)
        self._peers = peers

    async def aclose(self) -> None:
        await self.direct.aclose()
        await self.link.aclose()

    async def _dial_directly(self) -> Connection:
        return await dial_addresses(self._peers.addresses(self.unit), self.key)

    async def _dial_any_way(self) -> Connection:
        async def directly() -> tuple[Connection, bool]:
            return await self._dial_directly(), False

        async def by_call() -> tuple[Connection, bool]:
            return await self._peers.dial_by_call(self.unit, self.key), True

        head_start_s = 0.1 if self.is_tunnelled else _DIRECT_HEAD_START_S
        connection, self.is_tunnelled = await first_success(
            [directly, by_call], head_start_s, lambda lost: lost[0].abort()
        )
        return connection


class Peers:
    dial_by_call: Callable[[str, str], Awaitable[Connection]]

    def __init__(self, identity: Identity, roster: Roster, gossip: Gossip) -> None:
        # Where mDNS has shown units to be. These are tried before the directory's addresses.
        self.nearby: dict[str, list[str]] = {}
        self.heard: dict[str, Signal] = defaultdict(Signal)
        # Signs that any unit may have come within reach.
        self.signs = [roster.changed]
        self._identity = identity
        self._roster = roster
        self._gossip = gossip
        self._peers: dict[tuple[str, str], Peer] = {}
        roster.card_hooks.append(self._on_card)

    def start(self, tasks: Tasks) -> None:
        tasks.repeat(self._follow_directory, "closing revoked links", when=[self._roster.changed])

    def get(self, unit: str) -> Peer:
        card = self._roster.require(unit)
        if self._roster.directory.is_revoked(card):
            raise CardRevoked(f"{card.unit} is suspended.")
        if (card.unit, card.key) not in self._peers:
            self._peers[card.unit, card.key] = Peer(card, self, self._identity, self._gossip)
        return self._peers[card.unit, card.key]

    def units(self) -> list[str]:
        """Every other unit in good standing."""
        cards = self._roster.directory.active_cards()
        return sorted(card.unit for card in cards if card.unit != self._identity.unit)

    def addresses(self, unit: str) -> list[str]:
        return list(
            dict.fromkeys([*self.nearby.get(unit, ()), *self._roster.contact(unit).addresses])
        )

    def hear_from(self, unit: str) -> None:
        self._roster.note_contact(unit)
        self.heard[unit].fire()

    def watch(self, unit: str) -> list[asyncio.Event]:
        """Signs that trying this unit again is worthwhile. Take them before the attempt."""
        return [sign.watch() for sign in (self.heard[unit], *self.signs)]

    async def aclose(self) -> None:
        for peer in list(self._peers.values()):
            await peer.aclose()

    def _on_card(self, tx: Transaction, old: UnitCard | None, new: UnitCard) -> None:
        if new.unit == self._identity.unit:
            tx.on_commit(self._sign_out)

    def _sign_out(self) -> None:
        """Signing in again shows our new card to an owner that would judge us by the old one."""
        for peer in self._peers.values():
            peer.direct.sign_out()
            peer.link.sign_out()

    async def _follow_directory(self) -> None:
        for unit, key in list(self._peers):
            card = self._roster.directory.active_card(unit)
            if card is None or card.key != key:
                await self._peers.pop((unit, key)).aclose()
