"""Finding publications, a page at a time.

Pages run from the newest position downwards, as things stood when the first page was made. A
product that gets a new version meanwhile keeps its old place in that order, so it is neither
missed nor shown twice. The cursor is encrypted: its numbers would count forbidden products.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from talaia.acl.cards import UnitCard
from talaia.acl.encoding import from_text, to_text
from talaia.acl.keys import Key
from talaia.acl.rules import decide
from talaia.catalogue.publications import store
from talaia.catalogue.publications.follower import Follower
from talaia.wire.clock import DAY_S
from talaia.wire.database import Database, Row
from talaia.wire.errors import BadCursor
from talaia.wire.protocol.publications import (
    Page,
    Publication,
    publication_of,
)
from talaia.wire.roster import Roster
from talaia.wire.tokens import Minter

# Well inside the time for which the change log is kept.
CURSOR_LIFETIME_S = DAY_S


class _Cursor(NamedTuple):
    snapshot: int
    below: int
    made_at: int


class Searcher:
    def __init__(self, database: Database, key: Key, roster: Roster, follower: Follower) -> None:
        self._database = database
        self._roster = roster
        self._follower = follower
        self._box = SecretBox(Minter(key.seed, "cursor").secret)

    async def search(
        self, asker: UnitCard, texts: Sequence[str], limit: int, cursor: str | None
    ) -> Page:
        patterns = [self._follower.mirror.parse_pattern(text) for text in texts]
        place = None if cursor is None else self._open(cursor)
        # No await from here to `ranked`: all of it must see the mirror in one state.
        mirror = self._follower.mirror
        found = mirror.search(patterns, self._roster.reader(asker))
        newest = found.max() if found else 0
        # The mirror may hold some changes beyond this one, but only up to here does it hold all.
        followed = self._follower.position
        snapshot, below, made_at = place or (followed, followed + 1, int(time.time()))
        end = found.rank(below - 1)
        ranked = {mirror.entries[at].id: at for at in found[max(0, end - limit - 1) : end]}
        if newest > snapshot:
            newer = {mirror.entries[at].id for at in found[found.rank(snapshot) :]}
            moves = await self._database.read(lambda tx: store.moves_since(tx, snapshot, below))
            ranked |= {product: at for product, at in moves.items() if product in newer}
        ids = sorted(ranked, key=ranked.__getitem__, reverse=True)
        rows = await self._database.read(lambda tx: store.publications_by_id(tx, ids[:limit]))
        shown = (self.present(rows[product], asker) for product in ids[:limit])
        page = Page([publication for publication in shown if publication is not None])
        if len(ids) > limit:
            following = _Cursor(snapshot, ranked[ids[limit - 1]], made_at)
            # Fixed width, so that not even its length says anything.
            plain = msgspec.json.encode(following).ljust(48)
            page.next = to_text(self._box.encrypt(plain))
        return page

    def present(self, row: Row, asker: UnitCard) -> Publication | None:
        """The publication as this unit may see it now, if it may."""
        grant = decide(row.unit, row.rules, self._roster.reader(asker))
        if grant is None or row.withdrawn or not self._roster.directory.active_card(row.unit):
            return None
        publication = publication_of(row.unit, row, grant.roles)
        publication.addresses = self._roster.contact(row.unit).addresses
        if row.unit == asker.unit:
            publication.rules = row.rules
        return publication

    def _open(self, cursor: str) -> _Cursor:
        advice = "Send the `next` of the page before, or start again without a cursor."
        try:
            place = msgspec.json.decode(self._box.decrypt(from_text(cursor)), type=_Cursor)
        except (CryptoError, ValueError) as error:
            raise BadCursor(f"The cursor is not one of this catalogue's. {advice}") from error
        if place.made_at + CURSOR_LIFETIME_S < time.time():
            raise BadCursor("The cursor is more than a day old. Start again without it.")
        return place
