"""The information gateway: drafting, approving, sending and receiving alerts."""
