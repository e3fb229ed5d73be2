"""The history of a ship's data bus. Times are microseconds since 1970, so that paging is exact."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

# `body` is the message as it was sent. `number` gives the order of arrival and is never reused.
# `digest` is of all that it says but its time.
messages = sa.Table(
    "ship_messages",
    metadata,
    sa.Column("number", Serial, primary_key=True, autoincrement=False),
    required("topic", sa.Text),
    required("at", sa.BigInteger),
    required("received", sa.BigInteger),
    required("origin", sa.Text),
    required("subject", sa.Text),
    required("body", sa.LargeBinary),
    required("digest", sa.BigInteger),
    sa.Index("ship_messages_by_time", "topic", "at", "number", "digest"),
    sa.Index("ship_messages_by_arrival", "topic", "number"),
)

# Counts for this voyage, kept beside the history because counting millions of rows is slow.
topics = sa.Table(
    "ship_topics",
    metadata,
    key("topic"),
    required("kept", sa.BigInteger),
    required("set_aside", sa.BigInteger),
    required("last_received", sa.BigInteger),
    required("last_number", sa.BigInteger),
)

# The most recent message of each topic, and the ship's own last position.
latest = sa.Table(
    "ship_latest",
    metadata,
    key("name"),
    required("number", sa.BigInteger),
    required("rank", sa.BigInteger),
)

set_aside = sa.Table(
    "ship_set_aside",
    metadata,
    key("number", sa.BigInteger),
    required("topic", sa.Text),
    required("received", sa.BigInteger),
    required("origin", sa.Text),
    required("reason", sa.Text),
    required("size", sa.BigInteger),
    required("content", sa.LargeBinary),
    sa.Index("ship_set_aside_by_topic", "topic", "number"),
)

# A voyage's messages are those numbered above its `floor`.
voyages = sa.Table(
    "ship_voyages",
    metadata,
    key("number", sa.BigInteger),
    required("name", sa.Text),
    required("started", sa.BigInteger),
    required("floor", sa.BigInteger),
    sa.Column("ended", sa.BigInteger),
    sa.Column("flushed", sa.BigInteger),
    sa.Column("flushed_by", sa.Text),
)

# The last number given out, how far each broker has been sent to, and Kafka's offsets.
counters = sa.Table("ship_counters", metadata, key("name"), required("value", sa.BigInteger))

# MQTT messages that are stored, but whose acknowledgements may not have reached the broker.
receipts = sa.Table(
    "ship_receipts", metadata, key("batch", sa.BigInteger), required("marks", sa.LargeBinary)
)
