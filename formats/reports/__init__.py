"""Situation reports as PDF."""
