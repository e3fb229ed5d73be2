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
from pyroaring import BitMap

from talaia.acl.cards import UnitCard
from talaia.acl.encoding import from_text, to_text
from talaia.acl.keys import Key
from talaia.acl.rules import decide
from talaia.catalogue.publications import store
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.publications.mirror import span
from talaia.catalogue.publications.pages import EncodedPage, PageWriter
from talaia.wire.clock import DAY_S
from talaia.wire.database import Database, Row
from talaia.wire.errors import BadCursor
from talaia.wire.protocol.publications import (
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
        self._pages = PageWriter(roster)
        self._box = SecretBox(Minter(key.seed, "cursor").secret)

    async def search(
        self, asker: UnitCard, texts: Sequence[str], limit: int, cursor: str | None
    ) -> EncodedPage:
        mirror, reader = self._follower.mirror, self._roster.reader(asker)
        patterns = [mirror.parse_pattern(text) for text in texts]
        # The mirror may hold some changes beyond this one, but only up to here does it hold all.
        followed = self._follower.position
        place = _Cursor(followed, followed + 1, int(time.time()))
        snapshot, below, made_at = place if cursor is None else self._open(cursor)
        ranks = shown = mirror.search_newest(patterns, reader, below, limit + 1)
        newest = mirror.newest
        if newest > snapshot and mirror.search(patterns, reader, span(snapshot + 1, newest + 1)):
            ranked = {mirror.listings[at].heading().id: at for at in ranks}
            ranked |= await self._database.read(lambda tx: store.moves_since(tx, snapshot, below))
            mirror, reader = self._follower.mirror, self._roster.reader(asker)
            positions = mirror.indexes.positions
            rank_of = {positions[id]: rank for id, rank in ranked.items() if id in positions}
            matching = mirror.search(patterns, reader, BitMap(rank_of))
            shown = sorted(matching, key=rank_of.__getitem__, reverse=True)
            # Even if some have been withdrawn during the wait, there is more beyond a full page.
            lowest = ranks[-1] if len(ranks) > limit else 0
            shown = [at for at in shown if rank_of[at] > lowest]
            ranks = [rank_of[at] for at in shown] + [lowest] * bool(lowest)
        shown, following = shown[:limit], None
        if len(ranks) > len(shown):
            # Fixed width, so that not even its length says anything.
            plain = msgspec.json.encode(_Cursor(snapshot, ranks[len(shown)] + 1, made_at))
            following = to_text(self._box.encrypt(plain.ljust(48)))
        return self._pages.write(mirror.listings.read(shown), reader, following)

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
