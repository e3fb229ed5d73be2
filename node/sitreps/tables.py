"""Situation reports that this unit has made, received or imported, and who has read its own."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

reports = sa.Table(
    "sitreps",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("unit", sa.Text),
    required("incident", sa.Text),
    required("message", sa.Text),
    required("state", sa.Text),
    required("at", sa.Float),
    required("account", sa.Text),
    required("roles", sa.JSON),
    required("rules", sa.JSON),
    required("about", sa.JSON),
    sa.Index("sitreps_by_incident", "incident"),
)

# An envelope, or a bare SitRep that was imported so.
documents = sa.Table("sitrep_documents", metadata, key("id"), required("content", sa.LargeBinary))

# Other units' reports that must not come back, whatever arrives later.
removals = sa.Table("sitrep_removals", metadata, key("id"), required("at", sa.Float))

recipients = sa.Table(
    "sitrep_recipients",
    metadata,
    key("report"),
    key("unit"),
    required("roles", sa.JSON),
    required("message", sa.Text),
    required("received", sa.Boolean),
)

readers = sa.Table(
    "sitrep_readers",
    metadata,
    key("report"),
    key("unit"),
    key("account"),
    required("state", sa.Text),
    required("at", sa.Text),
)
