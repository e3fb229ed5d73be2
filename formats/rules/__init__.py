"""Rules kept as data: reading them, checking them and testing their conditions."""
