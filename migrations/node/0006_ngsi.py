"""Add the tables of NGSI-LD. Nothing that exists is changed."""

import sqlalchemy as sa
from alembic import op

revision = "node_0006"
down_revision = "node_0005"


def upgrade() -> None:
    op.create_table(
        "ngsi_entities",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("document", sa.LargeBinary(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("modified_at", sa.Float(), nullable=False),
    )
    op.create_table(
        "ngsi_entity_types",
        sa.Column("type", sa.Text(), primary_key=True),
        sa.Column("entity", sa.Text(), primary_key=True),
    )
    op.create_table(
        "ngsi_contexts",
        sa.Column("url", sa.Text(), primary_key=True),
        sa.Column("document", sa.JSON(), nullable=False),
        sa.Column("added_at", sa.Float(), nullable=False),
    )
    op.create_table(
        "ngsi_outlets",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("definition", sa.JSON(), nullable=False),
        sa.Column("progress", sa.JSON(), nullable=False),
    )
    op.create_table(
        "ngsi_queue",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("outlet", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("queued_at", sa.Float(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ngsi_queue_in_order", "ngsi_queue", ["outlet", "number"])
    op.create_index("ngsi_queue_by_subject", "ngsi_queue", ["outlet", "subject"])
    op.create_table(
        "ngsi_transforms",
        sa.Column("topic", sa.Text(), primary_key=True),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("set_at", sa.Float(), nullable=False),
    )
    op.create_table(
        "ngsi_backlogs",
        sa.Column("topic", sa.Text(), primary_key=True),
        sa.Column("done_to", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "ngsi_outcomes",
        sa.Column("topic", sa.Text(), primary_key=True),
        sa.Column("transformed", sa.BigInteger(), nullable=False),
        sa.Column("failed", sa.BigInteger(), nullable=False),
        sa.Column("failure", sa.Text(), nullable=False),
        sa.Column("failed_at", sa.Float()),
        sa.Column("notes", sa.JSON(), nullable=False),
    )
