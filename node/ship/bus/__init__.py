"""The ship's data bus: its history, and the ways in and out."""
