"""The base map, from an MBTiles file on the server."""

import asyncio
import contextlib
import sqlite3
from pathlib import Path

from aiohttp import web

from talaia.console.sections import Section
from talaia.console.visits import Reply, Visit
from talaia.wire.errors import BadSettings, NotFound

SECTION = Section()
_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
_ONE_TILE = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"


@SECTION.get("/console/tiles/{z:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}")
async def tile(visit: Visit, z: str, x: str, y: str) -> Reply:
    settings = visit.backend.settings
    if not settings.map_tiles or settings.tile_origin() or int(z) > 30:
        raise NotFound("There is no such tile.")
    path = visit.backend.home.folder / settings.map_tiles
    image = await asyncio.to_thread(_read_tile, path, int(z), int(x), int(y))
    if image is None:
        # Most files cover one region, so this is no error.
        return web.Response(status=204)
    kind = next((kind for start, kind in _TYPES.items() if image.startswith(start)), None)
    if kind is None:
        raise BadSettings("`map_tiles` must hold PNG, JPEG or WebP images, not vector tiles.")
    headers = {"Cache-Control": "private, max-age=86400"}
    return web.Response(body=image, content_type=kind, headers=headers)


def _read_tile(path: Path, zoom: int, column: int, row: int) -> bytes | None:
    try:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        with contextlib.closing(connection):
            # MBTiles counts its rows from the south.
            found = connection.execute(_ONE_TILE, (zoom, column, 2**zoom - 1 - row)).fetchone()
    except sqlite3.Error as error:
        raise BadSettings(f"`map_tiles` cannot be read as an MBTiles file: {error}.") from error
    return None if found is None else bytes(found[0])
