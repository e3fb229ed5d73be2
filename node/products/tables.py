"""The tables of products: our own, other units' that we hold, and what is under way."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

# A record is waiting for the catalogue while its `revision` is above `synced_revision`.
products = sa.Table(
    "products",
    metadata,
    key("id"),
    required("revision", sa.BigInteger),
    required("name", sa.Text),
    required("name_digest", sa.Text, index=True),
    required("version", sa.BigInteger),
    required("published_at", sa.Text),
    required("rules", sa.JSON),
    required("withdrawn", sa.Boolean),
    sa.Column("manifest", sa.Text),
    required("synced_revision", sa.BigInteger),
    required("synced_version", sa.BigInteger),
    required("pending", sa.Boolean, index=True),
    sa.Column("refusal", sa.Text),
)

versions = sa.Table(
    "versions",
    metadata,
    key("product"),
    key("version", sa.BigInteger),
    required("manifest", sa.Text),
    required("sha256", sa.Text, index=True),
    # The last rules it had. Sharing a later version more widely does not open this one.
    required("rules", sa.JSON),
    # The file is not in the store, and is to be got back from a reader.
    required("lost", sa.Boolean, index=True),
)

# Each unit that has been offered one of our products.
readers = sa.Table(
    "readers",
    metadata,
    key("product"),
    key("unit"),
    required("grant_number", sa.BigInteger),
    required("roles", sa.JSON),
    required("ended", sa.Boolean),
    sa.Column("withdrawn_at", sa.Float),
    sa.Column("notified_version", sa.BigInteger),
    sa.Column("notified_at", sa.Float),
    sa.Column("fetched_version", sa.BigInteger),
    sa.Column("fetched_at", sa.Float),
    sa.Column("acknowledged_version", sa.BigInteger),
    sa.Column("acknowledged_at", sa.Float),
    sa.Column("acknowledged_by", sa.Text),
    sa.Index("readers_by_unit", "unit"),
)

fetch_log = sa.Table(
    "fetch_log",
    metadata,
    key("number", Serial),
    required("at", sa.Float),
    required("product", sa.Text),
    sa.Column("version", sa.BigInteger),
    required("unit", sa.Text),
    sa.Column("account", sa.Text),
    required("event", sa.Text),
    sa.Index("fetch_log_by_product", "product", "unit"),
    sa.Index("fetch_log_by_time", "at"),
)

policies = sa.Table("policies", metadata, key("pattern"), required("rules", sa.JSON))

subscriptions = sa.Table(
    "subscriptions",
    metadata,
    key("id"),
    required("revision", sa.BigInteger),
    required("pattern", sa.Text),
    required("active", sa.Boolean),
    sa.Column("folder", sa.Text),
    required("synced_revision", sa.BigInteger),
    required("pending", sa.Boolean),
    sa.Column("refusal", sa.Text),
    # What matched before it was made has been asked for.
    required("listed", sa.Boolean),
)

downloads = sa.Table(
    "downloads",
    metadata,
    key("product"),
    required("owner", sa.Text),
    required("subject", sa.Text),
    required("size", sa.BigInteger),
    # A person asked for it, so neither a subscription nor the size limit decides.
    required("asked", sa.Boolean),
    # It is meant for us, as a workgroup's product or a run's result is, and needs no subscription.
    required("expected", sa.Boolean),
    # queued, asks or failed
    required("state", sa.Text),
    sa.Column("problem", sa.Text),
    # New with each notice, so that one which arrives during a download is not lost with the row.
    required("ticket", sa.Text),
    required("since", sa.Float),
)

# A withdrawn copy keeps its row, as the mark, and loses its file.
copies = sa.Table(
    "copies",
    metadata,
    key("product"),
    key("version", sa.BigInteger),
    required("owner", sa.Text, index=True),
    required("manifest", sa.Text),
    required("sha256", sa.Text, index=True),
    required("grant_number", sa.BigInteger),
    required("roles", sa.JSON),
    required("withdrawn", sa.Boolean),
    required("fetched_at", sa.Float),
    sa.Column("acknowledged_by", sa.Text),
)

# A withdrawal can overtake the download that it is about.
ended_grants = sa.Table(
    "ended_grants", metadata, key("product"), required("grant_number", sa.BigInteger)
)

placements = sa.Table(
    "placements",
    metadata,
    key("product"),
    key("folder"),
    required("wanted_sha256", sa.Text),
    required("pending", sa.Boolean, index=True),
    sa.Column("filename", sa.Text),
    sa.Column("folded_filename", sa.Text, index=True),
    sa.Column("placed_sha256", sa.Text),
)

# Files to delete from the store unless something else still refers to them.
discarded = sa.Table("discarded", metadata, key("sha256"))
