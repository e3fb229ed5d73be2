"""Add the tables of triage. Nothing that exists is changed."""

revision = "node_0009"
down_revision = "node_0008"


def upgrade() -> None:
    pass
