"""What the catalogue tells each unit: its event stream, its mailbox and calls from others."""
