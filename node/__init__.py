"""A node: one organisation's server, which keeps its data and deals with the other units."""
