"""The people of this voyage, and all that was said to them. The ship's plan and policy."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import key, required

# `plan` and `policy`, which outlast a voyage.
documents = sa.Table("evacuation_documents", metadata, key("name"), required("content", sa.Text))

# `person`, `state`, `task` and `draft` hold the JSON of the structs of those names.
people = sa.Table(
    "evacuation_people",
    metadata,
    key("id"),
    required("crew", sa.Boolean),
    required("person", sa.Text),
    required("state", sa.Text),
)

tasks = sa.Table(
    "evacuation_tasks",
    metadata,
    key("number", sa.BigInteger),
    required("open", sa.Boolean),
    required("task", sa.Text),
)

messages = sa.Table(
    "evacuation_messages",
    metadata,
    key("number", sa.BigInteger),
    required("person", sa.Text),
    required("at", sa.Float),
    required("draft", sa.Text),
    sa.Index("evacuation_messages_by_person", "person"),
)

lines = sa.Table(
    "evacuation_lines",
    metadata,
    key("number", sa.BigInteger),
    required("thread", sa.Text),
    required("at", sa.Float),
    sa.Column("person", sa.Text),
    required("author", sa.Text),
    required("text", sa.Text),
    required("rule", sa.Text),
    required("nonce", sa.Text),
    sa.Index("evacuation_lines_by_thread", "thread", "number"),
)
