"""The catalogue: it knows names, access rules and addresses, and never a product's bytes."""
