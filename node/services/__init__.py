"""Remote services: one unit runs a simulator, say, and others call it and get a product back."""
