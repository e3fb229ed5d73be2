"""EDXL: the Distribution Element and situation reports."""
