"""Keeping a catalogue in order: its status and checks, and repair after a restore."""

import contextlib

from talaia.catalogue.events import log
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.identity import MOVED_TO
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.replicas import Replicas
from talaia.catalogue.shared_state import SharedState
from talaia.catalogue.units.membership import cancel_invitations
from talaia.wire.api.federation import CatalogueStatus, Finding, RelaySwitch
from talaia.wire.checks import check_home, check_own_address
from talaia.wire.database import Database, Transaction, shown
from talaia.wire.dialling import dial_addresses
from talaia.wire.errors import Unavailable, Unreachable
from talaia.wire.home import Home
from talaia.wire.routes import route
from talaia.wire.tables import RESTORED, state


def repair_after_restore(tx: Transaction) -> None:
    log.invalidate_cursors(tx)
    # We no longer know which of them have been used since the backup.
    cancel_invitations(tx)
    for mark in (RESTORED, MOVED_TO):
        tx.remove(state, name=mark)


class UpkeepRoutes:
    def __init__(
        self,
        home: Home,
        urls: tuple[str, str],
        database: Database,
        shared: SharedState,
        follower: Follower,
        streams: Streams,
        replicas: Replicas,
    ) -> None:
        self._home = home
        self._url, self._api_url = urls
        self._database = database
        self._shared = shared
        self._roster = shared.roster
        self._follower = follower
        self._streams = streams
        self._replicas = replicas

    @route("GET", "/api/v1/status", "viewer")
    async def status(self) -> CatalogueStatus:
        """The catalogue's addresses and counts."""
        return CatalogueStatus(
            federation=self._roster.directory.federation,
            catalogue=self._url,
            api=self._api_url,
            units=len(self._roster.directory.by_folded_id),
            units_connected=len(await self._streams.connected()),
            publications=self._follower.mirror.publication_count,
            subscriptions=self._follower.mirror.subscription_count,
            relay=self._shared.relay_is_on,
            database=shown(self._database.engine.url) if self._database.is_shared else "SQLite",
            replicas=1 + len(await self._replicas.others()),
        )

    @route("PUT", "/api/v1/relay", "admin")
    async def switch_relay(self, body: RelaySwitch) -> RelaySwitch:
        """Switch the relay on or off. Switching it off ends the transfers that pass through it."""
        await self._shared.switch_relay(body.relay)
        return body

    @route("POST", "/api/v1/doctor", "admin")
    async def doctor(self) -> list[Finding]:
        """Check the disk, the key, the database, the catalogue's address and its units."""
        findings = await check_home(self._home, self._database)
        findings.append(
            await check_own_address(self._url, self._roster.directory.federation, "url")
        )
        # If the database is out of reach, that has been said.
        with contextlib.suppress(Unavailable):
            findings.append(await self._check_units())
            if self._database.is_shared:
                findings.append(await self._check_replicas())
        return findings

    async def _check_units(self) -> Finding:
        units = {card.unit for card in self._roster.directory.active_cards()}
        if away := sorted(units - await self._streams.connected()):
            advice = "Ask them to run `talaia doctor`. What is meant for them is being kept."
            return Finding("units", "warning", f"not connected: {', '.join(away)}", advice)
        return Finding("units", "ok", f"all {len(units)} connected")

    async def _check_replicas(self) -> Finding:
        others = await self._replicas.others()
        for urls in others:
            try:
                (await dial_addresses(urls, self._roster.directory.federation)).abort()
            except Unreachable as error:
                advice = "The relay needs this link. Check its `replica_url`, and the firewall."
                return Finding("replicas", "warning", f"one is out of reach: {error}", advice)
        return Finding("replicas", "ok", f"{len(others) + 1} running")
