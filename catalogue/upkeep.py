"""Keeping a catalogue in order: its status and checks, trimming logs, repair after a restore."""

import time

import sqlalchemy as sa

from talaia.catalogue.events import log
from talaia.catalogue.events.calls import Calls
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.publications.search import CURSOR_LIFETIME_S
from talaia.catalogue.tables import changes
from talaia.catalogue.units.membership import cancel_invitations
from talaia.wire.api.federation import CatalogueStatus, Finding, RelaySwitch
from talaia.wire.checks import check_home, check_own_address
from talaia.wire.database import Database, Transaction
from talaia.wire.home import Home
from talaia.wire.roster import Roster
from talaia.wire.routes import route
from talaia.wire.tables import read_state


def trim_logs(tx: Transaction) -> None:
    log.trim(tx)
    followed = changes.c.number <= read_state(tx, "followed", 0)
    tx.run(sa.delete(changes).where(followed, changes.c.at < time.time() - 2 * CURSOR_LIFETIME_S))


def repair_after_restore(tx: Transaction) -> None:
    log.invalidate_cursors(tx)
    # We no longer know which of them have been used since the backup.
    cancel_invitations(tx)


class UpkeepRoutes:
    def __init__(
        self,
        home: Home,
        urls: tuple[str, str],
        database: Database,
        roster: Roster,
        follower: Follower,
        streams: Streams,
        calls: Calls,
    ) -> None:
        self._home = home
        self._url, self._api_url = urls
        self._database = database
        self._roster = roster
        self._follower = follower
        self._streams = streams
        self._calls = calls

    @route("GET", "/api/v1/status", "viewer")
    async def status(self) -> CatalogueStatus:
        """The catalogue's addresses and counts."""
        units = [card.unit for card in self._roster.cards()]
        return CatalogueStatus(
            federation=self._roster.directory.federation,
            catalogue=self._url,
            api=self._api_url,
            units=len(units),
            units_connected=sum(map(self._streams.is_connected, units)),
            publications=self._follower.mirror.publication_count,
            subscriptions=self._follower.mirror.subscription_count,
            relay=await self._calls.relay_is_on(),
        )

    @route("PUT", "/api/v1/relay", "admin")
    async def switch_relay(self, body: RelaySwitch) -> RelaySwitch:
        """Switch the relay on or off. Switching it off ends the transfers that pass through it."""
        await self._calls.switch_relay(body.relay)
        return body

    @route("POST", "/api/v1/doctor", "admin")
    async def doctor(self) -> list[Finding]:
        """Check the disk, the key, the database, the catalogue's address and its units."""
        findings = await check_home(self._home, self._database)
        findings.append(
            await check_own_address(self._url, self._roster.directory.federation, "url")
        )
        units = [card.unit for card in self._roster.directory.active_cards()]
        if away := sorted(unit for unit in units if not self._streams.is_connected(unit)):
            advice = "Ask them to run `talaia doctor`. What is meant for them is being kept."
            findings.append(
                Finding("units", "warning", f"not connected: {', '.join(away)}", advice)
            )
        else:
            findings.append(Finding("units", "ok", f"all {len(units)} connected"))
        return findings
