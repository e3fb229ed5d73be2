"""Typed async clients of a node's and a catalogue's own API.

Every failure is a `Refusal`, with the server's sentence, its stable `code` and its HTTP `status`.
"""

from talaia.client.catalogue import CatalogueClient
from talaia.client.node import NodeClient
from talaia.wire.errors import Refusal

__all__ = ["CatalogueClient", "NodeClient", "Refusal"]
