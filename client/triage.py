"""The node client's methods for triage."""

from talaia.client.products import ProductMethods


class TriageMethods(ProductMethods):
    pass
