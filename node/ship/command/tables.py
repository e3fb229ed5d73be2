"""The ship's log, its components, its maydays and the topics that it shares. Times are seconds."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

# The present status is in `state`, since it outlasts a voyage.
status_changes = sa.Table(
    "ship_status_changes", metadata, key("number", Serial), required("status", sa.JSON)
)

components = sa.Table(
    "ship_components",
    metadata,
    key("id"),
    required("mode", sa.Integer),
    required("heard", sa.Float),
)

# This and the alarms are kept apart from the bus's history, which may not reach back a voyage.
track = sa.Table(
    "ship_track",
    metadata,
    key("number", Serial),
    required("at", sa.Float),
    required("longitude", sa.Float),
    required("latitude", sa.Float),
)

alarms = sa.Table(
    "ship_alarms",
    metadata,
    key("number", Serial),
    required("topic", sa.Text),
    required("source", sa.Text),
    required("kind", sa.Text),
    required("times", sa.BigInteger),
    required("first", sa.Float),
    required("last", sa.Float),
    sa.Column("acknowledged_by", sa.Text),
    sa.Column("acknowledged", sa.Float),
    sa.Index("ship_alarms_by_source", "source", "kind"),
)

# Its messages are the alerts whose incident is its ID. They alone say whether it is in force.
maydays = sa.Table(
    "ship_maydays",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("drill", sa.Boolean),
    required("account", sa.Text),
    required("sent", sa.Float),
    required("said", sa.JSON),
    required("rules", sa.JSON),
    sa.Column("workgroup", sa.Text),
    # What the ship last wrote in the workgroup's scenario.
    required("reported", sa.JSON),
    # The node has been restored since the master last sent a message of it.
    required("doubted", sa.Boolean),
)

shares = sa.Table(
    "ship_shares",
    metadata,
    key("topic"),
    required("rules", sa.JSON),
    required("every_s", sa.Float),
    required("personal", sa.Boolean),
    required("account", sa.Text),
    sa.Column("product", sa.Text),
    sa.Column("published", sa.Float),
    # Of what was last published, less its times.
    required("digest", sa.Text),
    # It comes from a backup, and the catalogue has yet to say what became of its product.
    required("doubted", sa.Boolean),
)

# What the report of each flushed voyage says.
voyage_logs = sa.Table(
    "ship_voyage_logs",
    metadata,
    key("voyage", sa.BigInteger),
    required("log", sa.LargeBinary),
)
