"""The node client's methods for areas."""

import asyncio
import os
import tempfile
import zipfile
from pathlib import Path
from typing import Any, BinaryIO, cast

from talaia.client.base import Client
from talaia.client.files import no_progress, read_blocks
from talaia.wire.api import areas as api

_SIBLINGS = (".shx", ".dbf", ".prj", ".cpg")


class AreaMethods(Client):
    async def import_areas(
        self,
        file: str | os.PathLike[str],
        level: str | None = None,
        *,
        country: str = "",
        code_field: str | None = None,
        name_field: str | None = None,
        layer: str | None = None,
        crs: str | None = None,
        encoding: str | None = None,
    ) -> api.Imported:
        """Replace a level, which unless named is called after the file and the layer."""
        path = Path(file)
        query: dict[str, Any] = {"code_field": code_field, "name_field": name_field, "crs": crs}
        query |= {"layer": layer, "encoding": encoding, "country": country}
        query["level"] = level_of(path, layer) if level is None else level
        with await asyncio.to_thread(open_areas, path) as source:
            data = read_blocks(source, None, no_progress)
            async with self._open("POST", "areas", query, data=data) as response:
                return await self._decode(response, api.Imported)

    async def areas(
        self,
        text: str | None = None,
        *,
        level: str | None = None,
        country: str | None = None,
        limit: int | None = None,
    ) -> list[api.Area]:
        """Every area, or those that match a name or code, the best first."""
        query = {"text": text, "level": level, "country": country, "limit": limit}
        return await self._call("GET", "areas", list[api.Area], **query)

    async def area_levels(self) -> list[api.Level]:
        return await self._call("GET", "areas/levels", list[api.Level])

    async def remove_areas(self, level: str, country: str = "") -> None:
        await self._call("DELETE", "areas/levels", dict, level=level, country=country)

    async def area(self, reference: str) -> api.Place:
        return await self._call("GET", "areas/place", api.Place, area=reference)

    async def locate(self, address: str) -> api.Place:
        return await self._call("GET", "areas/address", api.Place, address=address)

    async def area_map(
        self,
        bbox: api.Box | None = None,
        *,
        level: str | None = None,
        max_positions: int | None = None,
    ) -> api.Map:
        box = bbox and ",".join(map(str, bbox))
        query = {"bbox": box, "level": level, "max_positions": max_positions}
        return await self._call("GET", "areas/map", api.Map, **query)

    async def geocoder(self) -> str | None:
        return (await self._call("GET", "geocoder", api.Geocoder)).url

    async def set_geocoder(self, url: str | None) -> str | None:
        return (await self._call("PUT", "geocoder", api.Geocoder, api.Geocoder(url))).url


def level_of(path: Path, layer: str | None) -> str:
    name = os.fsencode(path.stem).decode(errors="replace") + (f" {layer}" if layer else "")
    return name.replace(":", " ").replace("/", " ")[:200]


def open_areas(path: Path) -> BinaryIO:
    """A file of areas as one stream: a `.shp` is packed with the files beside it."""
    if path.suffix.lower() != ".shp":
        return path.open("rb")
    wanted = {path.stem.lower() + suffix for suffix in _SIBLINGS}
    siblings = [part for part in path.parent.iterdir() if part.name.lower() in wanted]
    packed = tempfile.TemporaryFile()  # noqa: SIM115  # the caller closes it
    with zipfile.ZipFile(packed, "w", strict_timestamps=False) as archive:
        for suffix, part in {part.suffix.lower(): part for part in (path, *siblings)}.items():
            archive.write(part, f"areas{suffix}")
    packed.seek(0)
    return cast(BinaryIO, packed)
