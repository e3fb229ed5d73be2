"""Brings a mirror of any age into line with the database, without the change log.

Every write gives a publication a new random stamp. So a position whose stamp is the same needs no
reading, also after a restore from backup has made the database tell another history.
"""

from collections.abc import Iterator

import sqlalchemy as sa
from pyroaring import BitMap

from talaia.catalogue.publications.mirror import Mirror
from talaia.catalogue.tables import publications
from talaia.wire.database import Transaction

_STAMPS_PER_READ = 50_000
_ROWS_PER_READ = 500
_IN_FORCE = publications.c.withdrawn == sa.false()


def differences(tx: Transaction, mirror: Mirror) -> tuple[BitMap, BitMap]:
    """The positions that are no longer in force, and those that must be read."""
    stored, stale = BitMap(), BitMap()
    shelf = mirror.listings.shelf
    for stamps in _stamps(tx):
        stored.update(stamps)
        stale.update(at for at, _ in stamps.items() - shelf.stamps_of(min(stamps), max(stamps)))
    return mirror.indexes.live - stored, stale


def apply_differences(tx: Transaction, mirror: Mirror, ended: BitMap, stale: BitMap) -> None:
    for position in ended:
        mirror.drop(position)
    for first in range(0, len(stale), _ROWS_PER_READ):
        wanted = stale[first : first + _ROWS_PER_READ]
        among = publications.c.position.in_(list(wanted))
        rows = sa.select(publications).where(_IN_FORCE, among).order_by(publications.c.position)
        for row in tx.rows(rows):
            mirror.set_publication(row)
            wanted.remove(row.position)
        # They have ended since their stamps were read, and what we hold for them is out of date.
        for position in wanted & mirror.indexes.live:
            mirror.drop(position)


def _stamps(tx: Transaction) -> Iterator[dict[int, int]]:
    position, after = publications.c.position, -1
    pages = sa.select(position, publications.c.stamp).order_by(position).limit(_STAMPS_PER_READ)
    while rows := tx.rows(pages.where(_IN_FORCE, position > after)):
        yield {row[0]: row[1] for row in rows}
        after = rows[-1].position
