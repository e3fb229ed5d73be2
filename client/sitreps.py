"""The node client's methods for sitreps."""

from talaia.client.base import Client


class SitRepMethods(Client):
    pass
