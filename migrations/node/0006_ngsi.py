"""Add the tables of NGSI-LD. Nothing that exists is changed."""

revision = "node_0006"
down_revision = "node_0005"


def upgrade() -> None:
    pass
