"""Add the tables of alerts."""

revision = "node_0003"
down_revision = "node_0002"


def upgrade() -> None:
    pass
