"""The node client's methods for areas."""

from talaia.client.base import Client


class AreaMethods(Client):
    pass
