"""The services that this unit offers, and the runs that it has asked for or been asked for."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

services = sa.Table("services", metadata, key("product"), required("definition", sa.JSON))

runs = sa.Table(
    "service_runs",
    metadata,
    key("number", Serial),
    required("id", sa.Text, unique=True),
    required("service", sa.Text),
    required("name", sa.Text),
    required("caller", sa.Text),
    required("provider", sa.Text),
    required("parameters", sa.JSON),
    required("roles", sa.JSON),
    required("state", sa.Text, index=True),
    required("detail", sa.Text),
    sa.Column("result", sa.Text),
    required("at", sa.Float),
)
