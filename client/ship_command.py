"""The node client's methods for a ship's coordinator, mayday and voyage."""

from talaia.client.products import ProductMethods


class CommandMethods(ProductMethods):
    pass
