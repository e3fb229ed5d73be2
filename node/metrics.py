"""A node's figures for Prometheus: its link to the catalogue, and the work that is waiting."""

from collections.abc import Sequence

import sqlalchemy as sa

from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.node.delivery.tables import outbox
from talaia.node.products.tables import downloads, products
from talaia.wire.database import Transaction
from talaia.wire.metrics import Family, Figure, Metrics, age_s

CONNECTED = Figure("catalogue_connected", "Whether the node follows its catalogue.")
SHUT_OUT = Figure("card_revoked", "Whether the catalogue has suspended it or replaced its key.")
KNOWN_UNITS = Figure("known_units", "Units in its directory.")
OUTBOX = Figure("outbox_messages", "Messages that no unit has acknowledged.", "queue")
OUTBOX_AGE = Figure("outbox_oldest_seconds", "How long the oldest has waited.", "queue")
DOWNLOADS = Figure("downloads", "Products that are yet to be fetched.", "state")
DOWNLOAD_AGE = Figure("downloads_oldest_seconds", "How long the oldest has waited.", "state")
PRODUCTS = Figure("products", "Its own products, by what the catalogue has of them.", "state")
ATTACHED = Figure("link_connected", "Whether a broker or receiver is connected.", "link")
RECEIVED = Figure("link_received", "Messages taken from it.", "link", "counter")
SENT = Figure("link_sent", "Messages sent to it.", "link", "counter")
UNSENT = Figure("link_unsent", "Messages that wait for it, up to 100,000.", "link")


def watch_node(
    metrics: Metrics, core: Core, capabilities: Sequence[Capability], *, is_ship: bool
) -> None:
    async def uplink() -> list[Family]:
        return [
            CONNECTED.of(core.uplink.connected),
            SHUT_OUT.of(core.uplink.is_shut_out),
            KNOWN_UNITS.of(len(core.roster.directory.by_folded_id)),
        ]

    async def links() -> list[Family]:
        found = [link for each in capabilities for link in await each.attachments()]
        return [
            ATTACHED.each({link.name: link.connected for link in found}),
            RECEIVED.each({link.name: link.received for link in found}),
            SENT.each({link.name: link.sent for link in found}),
            UNSENT.each({link.name: link.unsent for link in found}),
        ]

    metrics.watch(
        uplink=uplink,
        links=links,
        outbox=lambda: core.database.read(_outbox),
        products=lambda: core.database.read(_products),
    )
    if is_ship:
        # Imported here, so that no other node loads any of it.
        from talaia.node.ship.bus.metrics import read_bus

        metrics.watch(bus=lambda: core.database.read(read_bus))


def _outbox(tx: Transaction) -> list[Family]:
    queued = outbox.c.state == "queued"
    queues = {
        "urgent": queued & outbox.c.urgent,
        "routine": queued & ~outbox.c.urgent,
        "parked": outbox.c.state == "parked",
    }
    return _backlog(tx, outbox.c.created_at, queues, OUTBOX, OUTBOX_AGE)


def _products(tx: Transaction) -> list[Family]:
    states = {state: downloads.c.state == state for state in ("queued", "asks", "failed")}
    current, refused = ~products.c.withdrawn, products.c.refusal.is_not(None)
    own = {
        "published": tx.count(products, current, ~products.c.pending, ~refused),
        "queued": tx.count(products, products.c.pending, ~refused),
        "refused": tx.count(products, refused),
    }
    return [*_backlog(tx, downloads.c.since, states, DOWNLOADS, DOWNLOAD_AGE), PRODUCTS.each(own)]


def _backlog(
    tx: Transaction,
    since: sa.Column[float],
    parts: dict[str, sa.ColumnElement[bool]],
    depth: Figure,
    age: Figure,
) -> list[Family]:
    summary = sa.select(sa.func.count(), sa.func.min(since))
    found = {name: tx.rows(summary.where(condition))[0] for name, condition in parts.items()}
    return [
        depth.each({name: count for name, (count, _) in found.items()}),
        age.each({name: age_s(oldest) for name, (_, oldest) in found.items()}),
    ]
