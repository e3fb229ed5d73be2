"""A catalogue's figures for Prometheus, as one replica sees them."""

import sqlalchemy as sa

from talaia.catalogue.events.calls import Calls
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.replicas import Replicas
from talaia.catalogue.tables import changes, events
from talaia.wire.database import Database, Transaction
from talaia.wire.metrics import Family, Figure, Metrics, age_s
from talaia.wire.roster import Roster

UNITS = Figure("units", "Units that have joined.", "state")
REVOCATIONS = Figure("revocations", "Cards on the revocation list.")
PUBLICATIONS = Figure("publications", "Names in the index.")
SUBSCRIPTIONS = Figure("subscriptions", "Subscriptions in the index.")
HERE = Figure("units_here", "Units with a stream open at this replica.")
CALLS = Figure("calls", "Calls and relayed connections open at this replica.")
CONNECTED = Figure("units_connected", "Units with a stream open at any replica.")
REPLICAS = Figure("replicas", "Replicas that are running.")
FOLLOWED = Figure("changes", "The number of the last change that it has followed.", kind="counter")
LAG = Figure("follower_lag_changes", "Changes that it has yet to follow.")
LAG_AGE = Figure("follower_lag_seconds", "The age of the oldest of them.")
LETTERS = Figure("mailbox_letters", "Letters that wait in all mailboxes.")
LETTER_BYTES = Figure("mailbox_bytes", "Their size.")


def watch_catalogue(
    metrics: Metrics,
    database: Database,
    roster: Roster,
    follower: Follower,
    streams: Streams,
    calls: Calls,
    replicas: Replicas,
) -> None:
    async def index() -> list[Family]:
        directory = roster.directory
        active = sum(1 for _ in directory.active_cards())
        return [
            UNITS.each({"active": active, "suspended": len(directory.by_folded_id) - active}),
            REVOCATIONS.of(len(directory.revocations)),
            PUBLICATIONS.of(follower.mirror.publication_count),
            SUBSCRIPTIONS.of(follower.mirror.subscription_count),
            FOLLOWED.of(follower.position),
            HERE.of(len(streams.units())),
            CALLS.of(calls.open_count),
        ]

    async def all_replicas() -> list[Family]:
        connected, others = await streams.connected(), await replicas.others()
        return [CONNECTED.of(len(connected)), REPLICAS.of(1 + len(others))]

    metrics.watch(
        index=index,
        replicas=all_replicas,
        follower=lambda: database.read(lambda tx: _lag(tx, follower.position)),
        mailboxes=lambda: database.read(_mailboxes),
    )


def _lag(tx: Transaction, position: int) -> list[Family]:
    summary = sa.select(sa.func.count(), sa.func.min(changes.c.at))
    [(count, oldest)] = tx.rows(summary.where(changes.c.number > position))
    return [LAG.of(count), LAG_AGE.of(age_s(oldest))]


def _mailboxes(tx: Transaction) -> list[Family]:
    summary = sa.select(sa.func.count(), sa.func.sum(events.c.size))
    [(count, size)] = tx.rows(summary.where(events.c.sender.is_not(None)))
    return [LETTERS.of(count), LETTER_BYTES.of(size or 0)]
