"""Workgroups: a scenario and a chat that several units keep together, also while apart."""
