"""The history of a catalogue's schema."""
