"""The outbox and the inbox."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

outbox = sa.Table(
    "outbox",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("recipient", sa.Text),
    required("kind", sa.Text),
    required("summary", sa.Text),
    # Lets a capability see how many of its messages about one thing are still waiting.
    required("topic", sa.Text),
    required("urgent", sa.Boolean),
    # queued, parked or delivered
    required("state", sa.Text),
    required("created_at", sa.Float),
    sa.Column("mailed_at", sa.Float),
    sa.Column("settled_at", sa.Float),
    sa.Column("refusal", sa.Text),
    # Its recipient was restored while it waited, so the next receipt may date from before that.
    sa.Column("doubted", sa.Boolean),
    # Rises with every message, whatever the clock does. See `inbox.trim`.
    required("serial", sa.BigInteger),
    # How often it has been queued anew. Each time, it needs a receipt of its own.
    required("round", sa.Integer),
    # Last, so that reading the other columns never has to page through it.
    required("body", sa.LargeBinary),
    sa.Index("outbox_by_queue", "state", "recipient", "urgent", "number"),
)

# Only what is needed to know a repeat. Each message's effect is in its own capability's tables.
inbox = sa.Table(
    "inbox",
    metadata,
    key("sender"),
    key("id"),
    required("received_at", sa.Float),
    required("serial", sa.BigInteger),
    sa.Index("inbox_by_arrival", "sender", "received_at"),
)
