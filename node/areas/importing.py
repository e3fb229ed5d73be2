"""Importing a file of areas as a level, and removing one.

The slow part, reading the file and fitting it to the other levels, comes before the one
transaction that replaces the level. So a bad file changes nothing, and no other write waits for it.
"""

import asyncio
from collections.abc import Sequence

from talaia.formats.areas import Area, AreaFile, ChoiceNeeded, mean_surface, nested, read_areas
from talaia.formats.errors import FormatError
from talaia.formats.extent import Extent
from talaia.naming import fold
from talaia.node.areas import store
from talaia.node.areas.tables import areas
from talaia.wire.api import areas as api
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound


class Importing:
    def __init__(self, database: Database) -> None:
        self._database = database
        # A level is fitted to the others as they stand, so they must not change meanwhile.
        self._changing = asyncio.Lock()

    async def add(self, content: bytes, upload: api.AreaUpload) -> api.Imported:
        name = _checked_name(upload)
        key = store.level_key(name)
        async with self._changing:
            file = await asyncio.to_thread(_read, content, upload)
            box = _box_around(file.areas)
            others = await self._database.read(lambda tx: _other_levels(tx, key, box))
            new = await asyncio.to_thread(_prepare, name, file.areas, others)

            def replace(tx: Transaction) -> set[str]:
                before = {row.code for row in tx.find(areas, level_key=key)}
                store.replace_level(tx, new)
                return before

            before = await self._database.write(replace)
            now = await self._database.read(
                lambda tx: store.shown(tx, store.matching(tx, areas.c.level_key == key))
            )
        warnings = list(file.warnings)
        if gone := len(before - {area.code for area in now}):
            warnings.append(
                f"areas of this level that the file lacks were removed: {gone}; "
                "to keep both sets, give each its own level or country"
            )
        return api.Imported(
            level=name.level,
            country=name.country,
            code_field=file.code_field,
            name_field=file.name_field,
            replaced=len(before),
            warnings=warnings,
            areas=now,
        )

    async def remove(self, name: api.LevelName) -> None:
        key = store.level_key(name)
        async with self._changing:
            if not await self._database.write(lambda tx: store.remove_level(tx, key)):
                label = store.level_label(name.level, name.country)
                raise NotFound(f"There is no level {label!r}. See `talaia areas levels`.")


def _checked_name(name: api.LevelName) -> api.LevelName:
    level, country = name.level.strip(), name.country.strip()
    both = fold(level + country)
    if not fold(level) or not both.isprintable() or {":", "/"} & set(both):
        raise BadRequest("Give the level a name, and use no `:` or `/` in it or in the country.")
    return api.LevelName(level=level, country=country)


def _read(content: bytes, upload: api.AreaUpload) -> AreaFile:
    try:
        return read_areas(
            content,
            code_field=upload.code_field,
            name_field=upload.name_field,
            layer=upload.layer,
            crs=upload.crs,
            encoding=upload.encoding,
        )
    except ChoiceNeeded as error:
        option = error.option.replace("_", "-")
        raise BadRequest(f"Nothing was imported: {error}. Give it as --{option}.") from error
    except FormatError as error:
        raise BadRequest(f"Nothing was imported: {error}.") from error


def _box_around(level: Sequence[Area]) -> api.Box:
    extent = Extent()
    for area in level:
        extent.add_box(*area.bbox)
    box = extent.box()
    assert box is not None
    return box


def _other_levels(tx: Transaction, key: str, box: api.Box) -> dict[str, list[Area]]:
    """Whole, since a level's rank depends on all its areas."""
    from talaia.formats.areas.drawing import restored

    near = {row.level_key for row in store.matching(tx, store.touching(box))} - {key}
    return {
        other: [
            Area(row.code, row.name, restored(store.shape_of(tx, row)), store.box_of(row))
            for row in tx.find(areas, level_key=other)
        ]
        for other in near
    }


def _prepare(
    name: api.LevelName, level: Sequence[Area], others: dict[str, list[Area]]
) -> store.NewLevel:
    from talaia.formats.areas.drawing import stored

    key = store.level_key(name)
    new = store.NewLevel(name, _box_around(level), mean_surface(level), [], [], [])
    for area in level:
        own: dict[str, object] = {"level_key": key, "code": area.code}
        keys = {"code_key": fold(area.code), "name_key": store.words(area.name)}
        edges = dict(zip(("west", "south", "east", "north"), area.bbox, strict=True))
        new.areas.append({**own, "name": area.name, **keys, **edges})
        shape, sketch = stored(area.geometry)
        new.shapes.append({**own, "shape": shape, "sketch": sketch})
    every = {**others, key: level}
    for lower, higher in (pair for other in others for pair in ((key, other), (other, key))):
        new.nesting += [
            {"level_key": lower, "code": code, "higher_level_key": higher, "higher_code": parent}
            for code, parent in nested(every[lower], every[higher]).items()
        ]
    return new
