"""The local API for areas. Other capabilities use `gazetteer`."""

from aiohttp import web

from talaia.formats.areas.model import MAX_FILE_BYTES
from talaia.node.areas import maps, store
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.areas.geocoder import Geocoder
from talaia.node.areas.importing import Importing
from talaia.node.capability import Capability
from talaia.node.core import Core
from talaia.wire.api import areas as api
from talaia.wire.routes import route
from talaia.wire.uploads import read_upload


class Areas(Capability):
    def __init__(self, core: Core) -> None:
        self._database = core.database
        self._geocoder = Geocoder(core.database)
        self.importing = Importing(core.database)
        self.gazetteer = Gazetteer(core.database, self._geocoder)
        self.local_routes = [self]

    @route("POST", "/api/v1/areas", "operator", takes_file=True)
    async def import_areas(self, request: web.Request, query: api.AreaUpload) -> api.Imported:
        """Import GeoJSON, KML, KMZ or a zipped shapefile as a level, replacing what it held."""
        return await self.importing.add(await read_upload(request, MAX_FILE_BYTES), query)

    @route("GET", "/api/v1/areas", "viewer")
    async def find_areas(self, query: api.Search) -> list[api.Area]:
        """List areas, or find them by name or code, the best match first."""
        return await self.gazetteer.find(query)

    @route("GET", "/api/v1/areas/levels", "viewer")
    async def list_levels(self) -> list[api.Level]:
        """List the imported levels, the highest first."""
        return await self._database.read(store.all_levels)

    @route("DELETE", "/api/v1/areas/levels", "operator")
    async def remove_level(self, query: api.LevelName) -> None:
        """Remove a level and its areas."""
        await self.importing.remove(query)

    @route("GET", "/api/v1/areas/place", "viewer")
    async def resolve_area(self, query: api.Reference) -> api.Place:
        """One area with its shape. A refusal lists the candidates."""
        return await self.gazetteer.resolve(query.area)

    @route("GET", "/api/v1/areas/address", "operator")
    async def locate_address(self, query: api.Address) -> api.Place:
        """The position of an imported place or, through the geocoder, of an address."""
        return await self.gazetteer.locate(query.address)

    @route("GET", "/api/v1/areas/map", "viewer")
    async def area_map(self, query: api.View) -> api.Map:
        """The areas within a box, as GeoJSON of at most `max_positions` positions."""
        box = None if query.bbox is None else maps.parse_box(query.bbox)
        return await self.gazetteer.map(box, query.max_positions, query.level)

    @route("GET", "/api/v1/geocoder", "admin")
    async def show_geocoder(self) -> api.Geocoder:
        """Where addresses are looked up. At first, nowhere."""
        return api.Geocoder(await self._geocoder.url())

    @route("PUT", "/api/v1/geocoder", "admin")
    async def set_geocoder(self, body: api.Geocoder) -> api.Geocoder:
        """Choose the service to which addresses are sent, or none."""
        await self._geocoder.configure(body.url)
        return await self.show_geocoder()
