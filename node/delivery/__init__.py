"""The one path for messages between units: durable, signed, sealed, and taking effect once."""
