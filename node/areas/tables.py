"""Imported areas, by level, and which of them lie in which."""

import sqlalchemy as sa

from talaia.node.tables import metadata
from talaia.wire.tables import Serial, key, required

# Columns that end in `_key` hold text in the form in which it is compared.
levels = sa.Table(
    "area_levels",
    metadata,
    key("level_key"),
    required("level", sa.Text),
    required("country", sa.Text),
    required("size", sa.BigInteger),
    required("bbox", sa.JSON),
    required("mean_surface", sa.Float),
    required("imported_at", sa.Float),
)

areas = sa.Table(
    "areas",
    metadata,
    key("number", Serial),
    required("level_key", sa.Text),
    required("code", sa.Text),
    required("name", sa.Text),
    required("code_key", sa.Text),
    required("name_key", sa.Text),
    required("west", sa.Float),
    required("south", sa.Float),
    required("east", sa.Float),
    required("north", sa.Float),
    sa.Index("areas_by_level", "level_key", "code", unique=True),
    sa.Index("areas_by_code", "code_key"),
    sa.Index("areas_by_name", "name_key"),
)

# Apart from `areas`, so that a search does not read past them. Both shapes are WKB.
shapes = sa.Table(
    "area_shapes",
    metadata,
    key("level_key"),
    key("code"),
    required("sketch", sa.LargeBinary),
    required("shape", sa.LargeBinary),
)

nesting = sa.Table(
    "area_nesting",
    metadata,
    key("level_key"),
    key("code"),
    key("higher_level_key"),
    required("higher_code", sa.Text),
)
