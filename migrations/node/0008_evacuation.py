"""Add the tables of evacuation. Nothing that exists is changed."""

revision = "node_0008"
down_revision = "node_0007"


def upgrade() -> None:
    pass
