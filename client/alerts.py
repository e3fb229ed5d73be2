"""The node client's methods for alerts."""

from talaia.client.base import Client


class AlertMethods(Client):
    pass
