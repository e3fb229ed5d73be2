"""Forgetting what is no longer needed, a little at a time so that no other write waits long."""

import functools
import time
from collections.abc import Callable

import sqlalchemy as sa

from talaia.catalogue import tables
from talaia.catalogue.events import log
from talaia.catalogue.publications import change_log, store
from talaia.catalogue.publications.search import CURSOR_LIFETIME_S
from talaia.catalogue.workgroups.register import UPDATES_SHOWN
from talaia.wire.database import Database, Transaction
from talaia.wire.gate import CHALLENGE_LIFETIME_S
from talaia.wire.protocol.publications import KEEP_ENDED_S

KEEP_CHANGES_S = 2 * CURSOR_LIFETIME_S
# Long enough to tell whoever tries a used or expired one which it was.
KEEP_INVITATIONS_S = log.KEEP_EVENTS_S
_ROWS_AT_ONCE = 5000


async def trim(database: Database) -> None:
    now = time.time()
    steps: list[Callable[..., int]] = [
        log.trim,
        functools.partial(change_log.trim, before=now - KEEP_CHANGES_S),
        functools.partial(_trim_withdrawn, before=now - KEEP_ENDED_S),
        functools.partial(store.forget_ended_subscriptions, before=now - KEEP_ENDED_S),
    ]
    for step in steps:
        while await database.write(functools.partial(step, most=_ROWS_AT_ONCE)):
            pass
    await database.write(_trim_small_tables)


def _trim_withdrawn(tx: Transaction, before: float, most: int) -> int:
    table = tables.publications
    old = sa.select(table.c.id).where(table.c.ended_at < before).limit(most)
    return tx.run(sa.delete(table).where(table.c.id.in_(old))).rowcount


def _trim_small_tables(tx: Transaction) -> None:
    now, updates = time.time(), tables.workgroup_updates
    expired = tables.invitations.c.expires_at < now - KEEP_INVITATIONS_S
    tx.run(sa.delete(tables.invitations).where(expired))
    # With room for replicas whose clocks differ.
    spent = tables.challenges.c.at < now - 12 * CHALLENGE_LIFETIME_S
    tx.run(sa.delete(tables.challenges).where(spent))

    def rank(*within: sa.Column[str]) -> sa.ColumnElement[int]:
        return sa.func.row_number().over(partition_by=within, order_by=updates.c.number.desc())

    ranked = sa.select(
        updates.c.number,
        rank(updates.c.workgroup).label("in_group"),
        rank(updates.c.workgroup, updates.c.unit).label("of_unit"),
    ).subquery()
    # Each unit's last one holds its total.
    old = sa.select(ranked.c.number).where(ranked.c.in_group > UPDATES_SHOWN, ranked.c.of_unit > 1)
    tx.run(sa.delete(updates).where(updates.c.number.in_(old)))
