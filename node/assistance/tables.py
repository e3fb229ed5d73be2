"""Requests that this unit has made or received, and the answers to them."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

requests = sa.Table(
    "assistance_requests",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("asker", sa.Text),
    required("need", sa.JSON),
    required("account", sa.Text),
    required("at", sa.Text),
    required("closed", sa.Boolean),
)

# A row for each recipient of our own request, and one for ourselves for another unit's.
answers = sa.Table(
    "assistance_answers",
    metadata,
    key("request"),
    key("unit"),
    required("roles", sa.JSON),
    required("state", sa.Text),
    required("revision", sa.BigInteger),
    required("note", sa.Text),
    sa.Column("account", sa.Text),
    sa.Column("answered_at", sa.Float),
)
