"""Add the tables of sitreps."""

revision = "node_0004"
down_revision = "node_0003"


def upgrade() -> None:
    pass
