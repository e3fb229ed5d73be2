"""Guiding everyone aboard to a muster station."""
