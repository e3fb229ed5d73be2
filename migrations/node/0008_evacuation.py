"""Add the tables of evacuation. Nothing that exists is changed."""

import sqlalchemy as sa
from alembic import op

revision = "node_0008"
down_revision = "node_0007"


def upgrade() -> None:
    op.create_table(
        "evacuation_documents",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("content", sa.Text(), nullable=False),
    )
    op.create_table(
        "evacuation_people",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("crew", sa.Boolean(), nullable=False),
        sa.Column("person", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
    )
    op.create_table(
        "evacuation_tasks",
        sa.Column("number", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("open", sa.Boolean(), nullable=False),
        sa.Column("task", sa.Text(), nullable=False),
    )
    op.create_table(
        "evacuation_messages",
        sa.Column("number", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("person", sa.Text(), nullable=False),
        sa.Column("at", sa.Float(), nullable=False),
        sa.Column("draft", sa.Text(), nullable=False),
    )
    op.create_index("evacuation_messages_by_person", "evacuation_messages", ["person"])
    op.create_table(
        "evacuation_lines",
        sa.Column("number", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("thread", sa.Text(), nullable=False),
        sa.Column("at", sa.Float(), nullable=False),
        sa.Column("person", sa.Text()),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("nonce", sa.Text(), nullable=False),
    )
    op.create_index("evacuation_lines_by_thread", "evacuation_lines", ["thread", "number"])
