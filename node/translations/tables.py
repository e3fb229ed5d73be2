"""Translations of our own products, and what the owners last showed us of those that we hold."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import key, required

product_translations = sa.Table(
    "product_translations",
    metadata,
    key("product"),
    key("version", sa.BigInteger),
    key("language"),
    key("unit"),
    required("text", sa.Text),
    required("revision", sa.BigInteger),
)

seen_translations = sa.Table(
    "seen_translations", metadata, key("product"), required("translations", sa.JSON)
)
