"""The data bus's figures for Prometheus. Only topics of the data model are ever stored."""

from talaia.formats.ship.topics import TOPICS
from talaia.node.ship.bus import store
from talaia.node.ship.bus.tables import topics
from talaia.wire.database import Transaction
from talaia.wire.metrics import Family, Figure, age_s

ARRIVED = Figure("ship_arrivals", "Messages stored or set aside, ever.", kind="counter")
KEPT = Figure("ship_messages", "Messages kept of this voyage.", "topic")
SET_ASIDE = Figure("ship_set_aside", "Messages of this voyage that could not be read.", "topic")
SILENCE = Figure("ship_silence_seconds", "Time since the last message.", "topic")


def read_bus(tx: Transaction) -> list[Family]:
    rows = tx.find(topics)
    # Prometheus sees no rise in a series that begins with it.
    quiet = dict.fromkeys(TOPICS, 0)
    return [
        ARRIVED.of(store.last_number(tx)),
        KEPT.each(quiet | {row.topic: row.kept for row in rows}),
        SET_ASIDE.each(quiet | {row.topic: row.set_aside for row in rows}),
        SILENCE.each({row.topic: age_s(row.last_received / 1e6) for row in rows}),
    ]
