"""`/catalogue/map/topdf`."""


class MapRoutes:
    pass
