"""Alembic histories: `node/` for a node's database and `catalogue/` for a catalogue's."""
