"""Both sides of every conversation."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

chat = sa.Table(
    "chat",
    metadata,
    key("number", Serial),
    required("id", sa.Text, index=True),
    required("peer", sa.Text, index=True),
    required("account", sa.Text),
    required("text", sa.Text),
    required("at", sa.Text),
    required("urgent", sa.Boolean),
    # queued or delivered for our own lines, received for the peer's
    required("state", sa.Text),
)
