"""The metadata to which each of the node's capabilities adds its tables."""

import sqlalchemy as sa

metadata = sa.MetaData()
