"""From what people type to a place: an imported area, or an address."""

from collections.abc import Sequence

from msgspec.structs import asdict

from talaia.formats.areas import Area, outline
from talaia.formats.areas.model import Ring
from talaia.naming import fold
from talaia.node.areas import maps, store
from talaia.node.areas.geocoder import Geocoder, best_match
from talaia.node.areas.tables import areas
from talaia.wire.api import areas as api
from talaia.wire.api.areas import Place
from talaia.wire.database import Database, Row, Transaction
from talaia.wire.errors import BadRequest

MAX_CANDIDATES = 8
# About 50 m: the ring around an address holds its building.
_AROUND_A_POINT = 0.0005


class Gazetteer:
    def __init__(self, database: Database, geocoder: Geocoder) -> None:
        self._database = database
        self._geocoder = geocoder

    async def find(self, search: api.Search) -> list[api.Area]:
        """By name or code, the best match first."""
        return await self._database.read(lambda tx: store.shown(tx, _search(tx, search)))

    async def resolve(self, reference: str) -> Place:
        """The one area meant by a code, a name, `NAME, HIGHER AREA` or `LEVEL:CODE`."""

        def read(tx: Transaction) -> Place:
            rows = _meant(tx, reference)
            if not rows:
                raise BadRequest(f"There is no area {reference!r}. {_advice(tx, reference)}")
            return _only(tx, reference, rows)

        return await self._database.read(read)

    async def named(self, reference: str) -> list[Place]:
        """Every area that a reference may mean, the highest first."""
        return await self._database.read(
            lambda tx: [_place(tx, row) for row in _meant(tx, reference)[:MAX_CANDIDATES]]
        )

    async def is_empty(self) -> bool:
        return not await self._database.read(store.all_levels)

    async def map(
        self, box: api.Box | None, max_positions: int, level: str | None = None
    ) -> api.Map:
        """The areas within a box, or all of them, simplified to fit."""
        return await self._database.read(lambda tx: maps.draw(tx, box, max_positions, level))

    async def locate(self, address: str) -> Place:
        """A point in the imported place of that name, or else where the geocoder puts it."""
        if not address.strip():
            raise BadRequest("The address is empty.")
        if place := await self._database.read(lambda tx: _imported_place(tx, address)):
            return place
        url = await self._geocoder.url()
        if url and (match := await best_match(url, address)):
            return _point("", match.display_name or address, (match.lon, match.lat))
        # The middle of its town may be kilometres from a street, so that is only suggested.
        advice = await self._database.read(lambda tx: _advice(tx, address))
        cause = "the geocoder does not know it" if url else "no geocoder is configured"
        raise BadRequest(f"{address!r} is not an imported place, and {cause}. {advice}")

    def outline(self, place: Place, max_points: int = 100) -> list[Ring]:
        """Closed rings of (longitude, latitude) that cover a place. Slow: call it on a thread."""
        geometry = place.geometry
        if geometry["type"] == "Point":
            (x, y), reach = geometry["coordinates"], _AROUND_A_POINT
            corners = [(-reach, -reach), (reach, -reach), (reach, reach), (-reach, reach)]
            ring = [(max(-180, min(180, x + a)), max(-90, min(90, y + b))) for a, b in corners]
            geometry = {"type": "Polygon", "coordinates": [ring]}
        area = Area(place.code, place.name, geometry, place.bbox)
        return outline(area, max_points)


def _search(tx: Transaction, search: api.Search) -> Sequence[Row]:
    on_level = store.on_level(search.level, search.country)
    if search.text is None:
        return store.matching(tx, on_level)[: search.limit]
    code, name = fold(search.text), store.words(search.text)
    if not code:
        raise BadRequest("Give a name or a code to look for.")
    by_name = areas.c.name_key != ""
    for word in name.split()[:20] or [code]:
        by_name &= areas.c.name_key.contains(word, autoescape=True)
    by_code = areas.c.code_key.startswith(code, autoescape=True)

    def distance(row: Row) -> tuple[int, int]:
        tests = (
            row.code_key == code,
            row.name_key == name,
            f" {name} " in f" {row.name_key} ",
            f" {name}" in f" {row.name_key}",
            row.code_key.startswith(code),
            True,
        )
        return tests.index(True), len(row.code if tests[4] else row.name_key)

    return sorted(store.matching(tx, on_level, by_name | by_code), key=distance)[: search.limit]


def _meant(tx: Transaction, reference: str) -> list[Row]:
    def called(text: str) -> Sequence[Row]:
        named = (areas.c.code_key == fold(text)) | (areas.c.name_key == store.words(text))
        return store.matching(tx, named) if store.words(text) else ()

    rows = called(reference)
    level, colon, rest = reference.partition(":")
    if not rows and colon:
        keys = {row.level_key for row in called(rest)}
        exact = fold(level) in keys
        rows = [
            row
            for row in called(rest)
            if fold(level) == (row.level_key if exact else fold(row.level))
        ]
    name, *regions = reference.split(",")
    if not rows and regions:
        wanted, rows = set(map(store.words, regions)) - {""}, called(name)
        rows = [
            row
            for row, area in zip(rows, store.shown(tx, rows), strict=True)
            if wanted <= {store.words(area.country), *(store.words(up.name) for up in area.within)}
        ]
    # One file imported under two names does not make its areas ambiguous.
    distinct = {
        (row.code, row.name, *(round(x, 3) for x in store.box_of(row))): row for row in rows
    }
    return list(distinct.values())


def _only(tx: Transaction, reference: str, rows: Sequence[Row]) -> Place:
    if len(rows) > 1:
        raise BadRequest(f"{reference!r} names several areas. Give one of: {_listed(tx, rows)}.")
    return _place(tx, rows[0])


def _place(tx: Transaction, row: Row) -> Place:
    from talaia.formats.areas.drawing import restored

    return Place(**asdict(store.shown(tx, [row])[0]), geometry=restored(store.shape_of(tx, row)))


def _imported_place(tx: Transaction, address: str) -> Place | None:
    from talaia.formats.areas.drawing import inner_point

    # A bare number in an address is a postcode, which may be another town's code.
    rows = [row for row in _meant(tx, address) if not address.strip().isdigit()]
    if not rows:
        return None
    # As an address, `Girona` is the town and not the province around it.
    found = store.shown(tx, rows)
    around = {higher.ref for area in found for higher in area.within}
    lowest = [row for row, area in zip(rows, found, strict=True) if area.ref not in around]
    place = _only(tx, address, lowest)
    return _point(place.code, place.name, inner_point(place.geometry), place.within)


def _point(
    code: str, name: str, position: tuple[float, float], within: Sequence[api.Higher] = ()
) -> Place:
    geometry = {"type": "Point", "coordinates": list(position)}
    box = (*position, *position)
    return Place(
        code=code, name=name, bbox=box, level="address", within=list(within), geometry=geometry
    )


def _advice(tx: Transaction, text: str) -> str:
    for part in (text, *reversed(text.replace(":", ",").split(",")[-4:])):
        if fold(part) and (rows := _search(tx, api.Search(text=part))):
            return f"These come close: {_listed(tx, rows)}."
    return "See `talaia areas find` and `talaia areas import`."


def _listed(tx: Transaction, rows: Sequence[Row]) -> str:
    texts = [
        f"{area.ref} ({', '.join([area.name, *(up.name for up in area.within[:1])])})"
        for area in store.shown(tx, rows[:MAX_CANDIDATES])
    ]
    more = len(rows) - len(texts)
    return "; ".join(texts) + (f"; and {more} more" if more else "")
