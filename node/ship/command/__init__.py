"""What the master commands: the evacuation's status, the mayday and what goes ashore."""
