"""Text messages between two units."""
