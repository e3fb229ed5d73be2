"""The catalogue's own tables."""

import secrets

import sqlalchemy as sa

from talaia.wire.tables import Serial, key, required

metadata = sa.MetaData()


def _stamp() -> int:
    return secrets.randbits(63)


invitations = sa.Table(
    "invitations",
    metadata,
    key("secret_hash"),
    required("unit", sa.Text),
    # Null: a unit whose key is being replaced keeps its attributes.
    sa.Column("attributes", sa.JSON),
    required("expires_at", sa.Float),
    sa.Column("used_by", sa.Text),
)

# Withdrawn publications and ended subscriptions stay, so that a restored node learns of their end.
publications = sa.Table(
    "publications",
    metadata,
    key("id"),
    required("unit", sa.Text),
    required("revision", sa.BigInteger),
    required("name", sa.Text),
    required("name_digest", sa.Text),
    required("version", sa.BigInteger),
    required("published_at", sa.Text),
    required("rules", sa.JSON),
    required("withdrawn", sa.Boolean),
    sa.Column("manifest", sa.Text),
    # The number of the change that brought this version: results are ordered by it.
    required("position", sa.BigInteger),
    # New at every write. It tells which rows a snapshot of the index is out of date for.
    sa.Column("stamp", sa.BigInteger, nullable=False, default=_stamp, onupdate=_stamp),
    sa.Index("publications_by_name", "unit", "name_digest"),
    sa.Index("publications_by_position", "withdrawn", "position", "stamp"),
)

subscriptions = sa.Table(
    "subscriptions",
    metadata,
    key("unit"),
    key("id"),
    required("revision", sa.BigInteger),
    required("pattern", sa.Text),
    required("active", sa.Boolean),
)

# The log that the in-memory indexes follow.
changes = sa.Table(
    "changes",
    metadata,
    key("number", Serial),
    required("at", sa.Float),
    required("kind", sa.Text),
    required("unit", sa.Text),
    required("subject", sa.Text),
    sa.Column("before", sa.JSON),
    sa.Column("moved_from", sa.BigInteger),
    sqlite_autoincrement=True,
)

events = sa.Table(
    "events",
    metadata,
    key("unit"),
    key("number", sa.BigInteger),
    # Random, and part of the cursor: after a restore, a reused number has another mark.
    required("mark", sa.Text),
    required("at", sa.Float),
    required("kind", sa.Text),
    required("subject", sa.Text),
    sa.Column("sender", sa.Text),
    sa.Column("parcel", sa.Text),
    required("size", sa.Integer),
    required("urgent", sa.Boolean),
    sa.Index("events_by_sender", "unit", "sender", "subject", "size"),
    sa.Index("events_by_urgency", "unit", "urgent", "number"),
)

workgroups = sa.Table(
    "workgroups",
    metadata,
    key("id"),
    required("charter", sa.JSON),
    required("acts", sa.JSON),
    # A closing or removal by curl holds here before the convener's node has signed it.
    required("closed", sa.Boolean),
    required("barred", sa.JSON),
)

workgroup_updates = sa.Table(
    "workgroup_updates",
    metadata,
    key("number", Serial),
    required("workgroup", sa.Text, index=True),
    required("unit", sa.Text),
    required("at", sa.Float),
    required("changes", sa.BigInteger),
    required("total", sa.BigInteger),
)
