"""The node client's methods for a ship's transformations and contexts."""

from talaia.client.products import ProductMethods


class NgsiMethods(ProductMethods):
    pass
