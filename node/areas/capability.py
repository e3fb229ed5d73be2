"""Puts the parts of the areas capability together."""

from talaia.node.capability import Capability
from talaia.node.core import Core


class Areas(Capability):
    def __init__(self, core: Core) -> None:
        self._core = core
