"""Keys, unit cards, access rules, signing and sealing. Nothing here does I/O."""
