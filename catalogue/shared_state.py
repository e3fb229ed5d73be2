"""What every replica keeps in memory besides the mirror, and how it hears of a change to it.

Each write notes its kind in the change log. A replica that meets the note reads that part again.
"""

from collections.abc import Sequence

import msgspec

from talaia.acl.cards import UnitCard
from talaia.catalogue.publications.change_log import Change, log_change
from talaia.wire.accounts import Accounts
from talaia.wire.database import Database, Transaction
from talaia.wire.lexicon import Lexicon
from talaia.wire.roster import Roster
from talaia.wire.tables import read_state, write_state
from talaia.wire.tasks import Signal


class SharedState:
    def __init__(
        self, database: Database, roster: Roster, lexicon: Lexicon, accounts: Accounts
    ) -> None:
        self.roster = roster
        self.lexicon = lexicon
        self.relay_is_on = True
        self.relay_switched = Signal()
        self._database = database
        self._readers = {
            "unit": roster.follow,
            "roster": roster.follow,
            "vocabulary": lexicon.follow,
            "translations": lexicon.follow,
            "accounts": accounts.follow,
            "relay": self._follow_relay,
        }
        roster.card_hooks.append(self._log_card)
        roster.hooks.append(lambda tx: log_change(tx, "roster"))
        roster.memberships.hooks.append(lambda tx, group, *_: log_change(tx, "members", "", group))
        accounts.hooks.append(lambda tx: log_change(tx, "accounts"))

    async def load(self) -> None:
        def load(tx: Transaction) -> None:
            for read in set(self._readers.values()):
                read(tx)

        await self.roster.load()
        await self._database.read_in_turn(load)

    async def follow(self, changes: Sequence[Change]) -> None:
        """Afterwards, memory is at least as new as these changes."""
        readers = {self._readers[c.kind] for c in changes if c.kind in self._readers}
        groups = {change.subject for change in changes if change.kind == "members"}

        def follow(tx: Transaction) -> None:
            for read in readers:
                read(tx)
            if groups:
                self.roster.memberships.follow(tx, groups)

        if readers or groups:
            await self._database.read_in_turn(follow)

    async def switch_relay(self, on: bool) -> None:
        def switch(tx: Transaction) -> None:
            write_state(tx, "relay", on)
            log_change(tx, "relay")
            self._follow_relay(tx)

        await self._database.write(switch)

    def _follow_relay(self, tx: Transaction) -> None:
        on = bool(read_state(tx, "relay", True))
        tx.on_commit(lambda: setattr(self, "relay_is_on", on))
        tx.on_commit(self.relay_switched.fire)

    def _log_card(self, tx: Transaction, old: UnitCard | None, new: UnitCard) -> None:
        before = old and {
            "card": msgspec.to_builtins(old),
            "suspended": self.roster.directory.is_revoked(old),
        }
        log_change(tx, "unit", new.unit, before=before)
