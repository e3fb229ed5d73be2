"""Add the tables of imported areas. Nothing that exists is changed."""

import sqlalchemy as sa
from alembic import op

revision = "node_0002"
down_revision = "node_0001"


def upgrade() -> None:
    op.create_table(
        "area_levels",
        sa.Column("level_key", sa.Text(), primary_key=True),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("country", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("bbox", sa.JSON(), nullable=False),
        sa.Column("mean_surface", sa.Float(), nullable=False),
        sa.Column("imported_at", sa.Float(), nullable=False),
    )
    op.create_table(
        "areas",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("level_key", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("code_key", sa.Text(), nullable=False),
        sa.Column("name_key", sa.Text(), nullable=False),
        sa.Column("west", sa.Float(), nullable=False),
        sa.Column("south", sa.Float(), nullable=False),
        sa.Column("east", sa.Float(), nullable=False),
        sa.Column("north", sa.Float(), nullable=False),
    )
    op.create_index("areas_by_level", "areas", ["level_key", "code"], unique=True)
    op.create_index("areas_by_code", "areas", ["code_key"])
    op.create_index("areas_by_name", "areas", ["name_key"])
    op.create_table(
        "area_shapes",
        sa.Column("level_key", sa.Text(), primary_key=True),
        sa.Column("code", sa.Text(), primary_key=True),
        sa.Column("sketch", sa.LargeBinary(), nullable=False),
        sa.Column("shape", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "area_nesting",
        sa.Column("level_key", sa.Text(), primary_key=True),
        sa.Column("code", sa.Text(), primary_key=True),
        sa.Column("higher_level_key", sa.Text(), primary_key=True),
        sa.Column("higher_code", sa.Text(), nullable=False),
    )
