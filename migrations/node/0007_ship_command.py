"""Add the tables of a ship's coordinator and its link to the shore. Nothing else is changed."""

import sqlalchemy as sa
from alembic import op

revision = "node_0007"
down_revision = "node_0006"


def upgrade() -> None:
    serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "ship_status_changes",
        sa.Column("number", serial, primary_key=True),
        sa.Column("status", sa.JSON(), nullable=False),
    )
    op.create_table(
        "ship_components",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("mode", sa.Integer(), nullable=False),
        sa.Column("heard", sa.Float(), nullable=False),
    )
    op.create_table(
        "ship_track",
        sa.Column("number", serial, primary_key=True),
        sa.Column("at", sa.Float(), nullable=False),
        sa.Column("longitude", sa.Float(), nullable=False),
        sa.Column("latitude", sa.Float(), nullable=False),
    )
    op.create_table(
        "ship_alarms",
        sa.Column("number", serial, primary_key=True),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("times", sa.BigInteger(), nullable=False),
        sa.Column("first", sa.Float(), nullable=False),
        sa.Column("last", sa.Float(), nullable=False),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("acknowledged", sa.Float()),
    )
    op.create_index("ship_alarms_by_source", "ship_alarms", ["source", "kind"])
    op.create_table(
        "ship_maydays",
        sa.Column("number", serial, primary_key=True),
        sa.Column("id", sa.Text(), nullable=False, unique=True),
        sa.Column("drill", sa.Boolean(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("sent", sa.Float(), nullable=False),
        sa.Column("said", sa.JSON(), nullable=False),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("workgroup", sa.Text()),
        sa.Column("reported", sa.JSON(), nullable=False),
        sa.Column("doubted", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "ship_shares",
        sa.Column("topic", sa.Text(), primary_key=True),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("every_s", sa.Float(), nullable=False),
        sa.Column("personal", sa.Boolean(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("product", sa.Text()),
        sa.Column("published", sa.Float()),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("doubted", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "ship_voyage_logs",
        sa.Column("voyage", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("log", sa.LargeBinary(), nullable=False),
    )
