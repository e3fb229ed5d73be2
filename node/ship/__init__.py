"""What only a ship's node has."""
