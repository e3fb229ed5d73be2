"""The bodies of the local APIs, shared by the servers and the client. Quick to import."""
