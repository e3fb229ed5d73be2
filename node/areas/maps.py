"""The imported areas within a box, few and simple enough to draw."""

from collections.abc import Sequence
from itertools import groupby

from talaia.formats.extent import Extent, on_earth
from talaia.node.areas import store
from talaia.wire.api import areas as api
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest

# With fewer, an area is no longer recognisable.
MIN_POSITIONS_PER_AREA = 20


def draw(tx: Transaction, box: api.Box | None, max_positions: int, level: str | None) -> api.Map:
    from talaia.formats.areas.drawing import SKETCH_PIXELS, VIEW_PIXELS, drawn, span

    box = box or _everything(tx)
    if box is None:
        return api.Map(features=[], complete=True)
    in_view = store.matching(tx, store.touching(box), store.on_level(level))
    rows = _whole_levels(in_view, max_positions // MIN_POSITIONS_PER_AREA)
    small = span(box) * SKETCH_PIXELS / VIEW_PIXELS
    shapes = [store.shape_of(tx, row, sketch=span(store.box_of(row)) <= small) for row in rows]
    geometries = drawn(shapes, box, max_positions) if rows else []
    features = [
        api.MapFeature(geometry=geometry, properties=area)
        for area, geometry in zip(store.shown(tx, rows), geometries, strict=True)
        if geometry is not None
    ]
    return api.Map(features=features, complete=len(features) == len(in_view))


def parse_box(text: str) -> api.Box:
    try:
        west, south, east, north = map(float, text.split(","))
        if on_earth(west, south) and on_earth(east, north) and south <= north:
            return west, south, east, north
    except ValueError:
        pass
    raise BadRequest(f"{text!r} is not a box. Give west,south,east,north in degrees.")


def _everything(tx: Transaction) -> api.Box | None:
    extent = Extent()
    for level in store.all_levels(tx):
        extent.add_box(*level.bbox)
    return extent.box()


def _whole_levels(rows: Sequence[Row], room: int) -> list[Row]:
    """Part of a level would look like holes in the map, so that is the last resort."""
    chosen: list[Row] = []
    for _, group in groupby(rows, key=lambda row: row.level_key):
        level = list(group)
        if len(chosen) + len(level) <= room:
            chosen += level
    return chosen or sorted(rows, key=lambda row: row.south - row.north)[:room]
