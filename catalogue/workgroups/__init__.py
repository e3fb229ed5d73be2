"""Workgroups, as the catalogue knows them: who is in each, and who changed something when."""
