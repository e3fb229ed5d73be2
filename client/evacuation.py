"""The node client's methods for evacuation."""

from talaia.client.products import ProductMethods


class EvacuationMethods(ProductMethods):
    pass
