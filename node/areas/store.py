"""The SQL of areas."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from talaia.naming import fold
from talaia.node.areas.tables import areas, levels, nesting, shapes
from talaia.wire.api import areas as api
from talaia.wire.clock import timestamp
from talaia.wire.database import Row, Transaction

# Well under the number of parameters that a statement may have.
_ROWS_AT_ONCE = 500
_NAMED = sa.select(areas, levels.c.level, levels.c.country, levels.c.mean_surface).join(
    levels, levels.c.level_key == areas.c.level_key
)


@dataclass
class NewLevel:
    """A level ready to be written, as rows of its tables."""

    name: api.LevelName
    bbox: api.Box
    mean_surface: float
    areas: list[dict[str, object]]
    shapes: list[dict[str, object]]
    nesting: list[dict[str, object]]


def words(text: str) -> str:
    """A name as it is compared: `l'Escala` is `L Escala`, and `Saint-Cyprien` `saint cyprien`."""
    return " ".join(re.sub(r"[-‐-―'‘’`´.,·/()_]", " ", fold(text)).split())


def level_label(level: str, country: str) -> str:
    return f"{country}/{level}" if country else level


def level_key(name: api.LevelName) -> str:
    return fold(level_label(name.level.strip(), name.country.strip()))


def all_levels(tx: Transaction) -> list[api.Level]:
    rows = tx.rows(sa.select(levels).order_by(levels.c.mean_surface.desc(), levels.c.level_key))
    return [
        api.Level(
            level=row.level,
            country=row.country,
            count=row.size,
            bbox=tuple(row.bbox),
            imported_at=timestamp(row.imported_at),
        )
        for row in rows
    ]


def replace_level(tx: Transaction, new: NewLevel) -> None:
    key = level_key(new.name)
    remove_level(tx, key)
    facts = {"size": len(new.areas), "bbox": new.bbox, "mean_surface": new.mean_surface}
    name = {"level": new.name.level, "country": new.name.country}
    tx.add(levels, level_key=key, imported_at=time.time(), **name, **facts)
    tx.add_many(areas, new.areas)
    tx.add_many(shapes, new.shapes)
    tx.add_many(nesting, new.nesting)


def remove_level(tx: Transaction, key: str) -> int:
    for table in (levels, shapes, nesting):
        tx.remove(table, level_key=key)
    tx.remove(nesting, higher_level_key=key)
    return tx.remove(areas, level_key=key)


def matching(tx: Transaction, *conditions: sa.ColumnElement[bool]) -> Sequence[Row]:
    """The highest level first, and each level by name."""
    order = (levels.c.mean_surface.desc(), areas.c.level_key, areas.c.name_key, areas.c.code)
    return tx.rows(_NAMED.where(*conditions).order_by(*order))


def on_level(level: str | None, country: str | None = None) -> sa.ColumnElement[bool]:
    """A level's name alone stands for that level in every country."""
    key, condition = areas.c.level_key, sa.and_(sa.true())
    if level:
        condition &= (key == fold(level)) | key.endswith(f"/{fold(level)}", autoescape=True)
    if country:
        condition &= key.startswith(f"{fold(country)}/", autoescape=True)
    return condition


def touching(box: api.Box) -> sa.ColumnElement[bool]:
    west, south, east, north = box
    reaches_west, reaches_east = areas.c.west <= east, areas.c.east >= west
    crosses_180 = areas.c.west > areas.c.east
    if west > east:
        across = crosses_180 | reaches_west | reaches_east
    else:
        across = (reaches_west & reaches_east) | (crosses_180 & (reaches_west | reaches_east))
    return across & (areas.c.south <= north) & (areas.c.north >= south)


def box_of(row: Row) -> api.Box:
    return row.west, row.south, row.east, row.north


def shape_of(tx: Transaction, row: Row, *, sketch: bool = False) -> bytes:
    column = shapes.c.sketch if sketch else shapes.c.shape
    return bytes(tx.value(sa.select(column).filter_by(level_key=row.level_key, code=row.code)))


def shown(tx: Transaction, rows: Sequence[Row]) -> list[api.Area]:
    within: dict[int, list[api.Higher]] = {row.number: [] for row in rows}
    numbers, lower = list(within), areas.alias()
    higher = (
        _NAMED.add_columns(lower.c.number.label("lower"))
        .join(
            nesting,
            (nesting.c.higher_level_key == areas.c.level_key)
            & (nesting.c.higher_code == areas.c.code),
        )
        .join(lower, (lower.c.level_key == nesting.c.level_key) & (lower.c.code == nesting.c.code))
        .order_by(levels.c.mean_surface, levels.c.level_key)
    )
    for start in range(0, len(numbers), _ROWS_AT_ONCE):
        for row in tx.rows(higher.where(lower.c.number.in_(numbers[start:][:_ROWS_AT_ONCE]))):
            within[row.lower].append(api.Higher(_ref(row), row.name))
    return [
        api.Area(
            code=row.code,
            name=row.name,
            bbox=box_of(row),
            level=row.level,
            country=row.country,
            ref=_ref(row),
            within=within[row.number],
        )
        for row in rows
    ]


def _ref(row: Row) -> str:
    return f"{level_label(row.level, row.country)}:{row.code}"
