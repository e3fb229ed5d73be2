"""Add the tables of triage. Nothing that exists is changed."""

import sqlalchemy as sa
from alembic import op

revision = "node_0009"
down_revision = "node_0008"


def upgrade() -> None:
    serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "triage_cases",
        sa.Column("number", serial, primary_key=True),
        sa.Column("id", sa.Text(), nullable=False, unique=True),
        sa.Column("closed", sa.Boolean(), nullable=False),
        sa.Column("unpublished", sa.Boolean(), nullable=False),
        sa.Column("record", sa.JSON(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("roles", sa.JSON(), nullable=False),
    )
    op.create_index("triage_cases_by_state", "triage_cases", ["closed"])
    op.create_table(
        "triage_entries",
        sa.Column("number", serial, primary_key=True),
        sa.Column("case_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("entry", sa.JSON(), nullable=False),
    )
    op.create_index("triage_entries_by_case", "triage_entries", ["case_id"])
    op.create_table(
        "triage_messages",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("case_id", sa.Text(), nullable=False),
        sa.Column("alert", sa.Text()),
    )
    op.create_table(
        "triage_rule_sets",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("account", sa.Text()),
        sa.Column("at", sa.Text()),
    )
