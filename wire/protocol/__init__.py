"""The messages between servers. Receivers ignore unknown keys, so keys can be added."""
