"""The catalogue's own tables."""

import secrets

import sqlalchemy as sa

from talaia.wire.tables import Serial, key, required

metadata = sa.MetaData()

# Ordered by its bytes in both databases, so that an owner's IDs are one range.
Bytewise = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _index_of_some(name: str, *columns: str, where: str) -> sa.Index:
    return sa.Index(name, *columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def new_stamp() -> int:
    return secrets.randbits(63)


invitations = sa.Table(
    "invitations",
    metadata,
    key("secret_hash"),
    required("unit", sa.Text),
    # The two ways in which another ID could be mistaken for it.
    required("folded", sa.Text),
    required("prefix", sa.Text),
    # Null: a unit whose key is being replaced keeps its attributes.
    sa.Column("attributes", sa.JSON),
    required("expires_at", sa.Float),
    sa.Column("used_by", sa.Text),
    sa.Index("invitations_by_folded", "folded"),
    sa.Index("invitations_by_prefix", "prefix"),
)

# Withdrawn publications and ended subscriptions stay a while, for a restored node to learn of.
publications = sa.Table(
    "publications",
    metadata,
    key("id", Bytewise),
    required("unit", sa.Text),
    required("revision", sa.BigInteger),
    required("name", sa.Text),
    required("name_digest", Bytewise),
    required("version", sa.BigInteger),
    required("published_at", sa.Text),
    required("rules", sa.JSON),
    required("withdrawn", sa.Boolean),
    sa.Column("manifest", sa.Text),
    # The number of the change that brought this version: results are ordered by it.
    required("position", sa.BigInteger),
    # New at every write. It tells which rows a snapshot of the index is out of date for.
    sa.Column("stamp", sa.BigInteger, nullable=False, default=new_stamp, onupdate=new_stamp),
    sa.Column("ended_at", sa.Float),
    sa.Index("publications_by_name", "name_digest"),
    _index_of_some("publications_by_end", "ended_at", where="ended_at IS NOT NULL"),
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
    sa.Column("ended_at", sa.Float),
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
)

events = sa.Table(
    "events",
    metadata,
    key("unit"),
    key("number", sa.BigInteger),
    # Counts the events of all units together, in the order in which they were committed.
    required("serial", sa.BigInteger),
    # Random, and part of the cursor: after a restore, a reused number has another mark.
    required("mark", sa.Text),
    required("at", sa.Float),
    required("kind", sa.Text),
    required("subject", sa.Text),
    sa.Column("sender", sa.Text),
    # Zero unless it has a parcel.
    required("size", sa.Integer),
    required("urgent", sa.Boolean),
    sa.Column("parcel", sa.Text),
    sa.Index("events_by_serial", "serial"),
    _index_of_some(
        "events_by_sender", "unit", "sender", "subject", "size", where="sender IS NOT NULL"
    ),
    _index_of_some("events_by_urgency", "unit", "urgent", "number", where="sender IS NOT NULL"),
)

# These three are in use only on PostgreSQL.
replicas = sa.Table("replicas", metadata, key("number", sa.BigInteger), required("urls", sa.JSON))
connections = sa.Table("connections", metadata, key("unit"), key("replica", sa.BigInteger))
# Sign-in challenges that have been answered.
challenges = sa.Table("challenges", metadata, key("nonce"), required("at", sa.Float))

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
