"""The tables of the context broker."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

entities = sa.Table(
    "ngsi_entities",
    metadata,
    key("id"),
    required("document", sa.LargeBinary),
    # The topic whose message created it. Empty if a client did.
    required("topic", sa.Text),
    required("modified_at", sa.Float),
)

entity_types = sa.Table("ngsi_entity_types", metadata, key("type"), key("entity"))

contexts = sa.Table(
    "ngsi_contexts",
    metadata,
    key("url"),
    required("document", sa.JSON),
    required("added_at", sa.Float),
)

# Subscriptions and external brokers: all that changes are sent to.
outlets = sa.Table(
    "ngsi_outlets",
    metadata,
    key("id"),
    required("kind", sa.Text),
    required("definition", sa.JSON),
    required("progress", sa.JSON),
)

queue = sa.Table(
    "ngsi_queue",
    metadata,
    key("number", Serial),
    required("outlet", sa.Text),
    required("subject", sa.Text),
    required("body", sa.LargeBinary),
    required("queued_at", sa.Float),
    sa.Index("ngsi_queue_in_order", "outlet", "number"),
    sa.Index("ngsi_queue_by_subject", "outlet", "subject"),
    # A row may be replaced while it is being sent, and the new one must not take its number.
    sqlite_autoincrement=True,
)

# Operators' own JOLT specs.
transforms = sa.Table(
    "ngsi_transforms",
    metadata,
    key("topic"),
    required("spec", sa.Text),
    required("set_at", sa.Float),
)

# The topics whose messages after the one numbered `done_to` are still to be transformed.
backlogs = sa.Table("ngsi_backlogs", metadata, key("topic"), required("done_to", sa.BigInteger))

# How the last messages of each topic fared.
outcomes = sa.Table(
    "ngsi_outcomes",
    metadata,
    key("topic"),
    required("transformed", sa.BigInteger),
    required("failed", sa.BigInteger),
    required("failure", sa.Text),
    sa.Column("failed_at", sa.Float),
    required("notes", sa.JSON),
)
