"""The history of a node's schema."""
