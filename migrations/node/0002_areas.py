"""Add the tables of areas."""

revision = "node_0002"
down_revision = "node_0001"


def upgrade() -> None:
    pass
