"""The node client's methods for a ship's data bus."""

from talaia.client.products import ProductMethods


class BusMethods(ProductMethods):
    pass
