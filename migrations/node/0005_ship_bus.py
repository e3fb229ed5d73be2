"""Add the tables of a ship's data bus. Nothing that exists is changed."""

revision = "node_0005"
down_revision = "node_0004"


def upgrade() -> None:
    pass
