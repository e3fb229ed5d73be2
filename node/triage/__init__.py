"""Assessing a call at a rescue centre."""
