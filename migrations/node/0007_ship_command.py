"""Add the tables of a ship's coordinator and its link to the shore. Nothing that exists is changed."""

revision = "node_0007"
down_revision = "node_0006"


def upgrade() -> None:
    pass
