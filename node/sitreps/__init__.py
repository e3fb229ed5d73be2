"""Situation reports: making, sending, receiving and printing them."""
