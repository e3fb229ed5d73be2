"""Named areas, the map drawn from them, and the geocoder."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

Box = tuple[float, float, float, float]
Text = Annotated[str, Meta(max_length=500)]
Label = Annotated[str, Meta(max_length=200)]


class Higher(Struct, frozen=True):
    ref: str
    name: str


class Area(Struct, kw_only=True):
    """`ref` names this area alone. `within` has one area of each higher level, smallest first."""

    code: str
    name: str
    bbox: Box
    level: str
    country: str = ""
    ref: str = ""
    within: list[Higher] = []


class Place(Area, kw_only=True):
    """An area with its GeoJSON shape. An address is a Point, on the level `address`."""

    geometry: dict[str, Any]


class LevelName(Struct, kw_only=True):
    """`country` tells apart two levels of one name."""

    level: Label
    country: Label = ""


class Level(LevelName, kw_only=True):
    count: int
    bbox: Box
    imported_at: str


class AreaUpload(LevelName, kw_only=True):
    """What the file does not say itself. `crs` is like `EPSG:25831`, `encoding` like `cp1253`."""

    code_field: Label | None = None
    name_field: Label | None = None
    layer: Label | None = None
    crs: Label | None = None
    encoding: Label | None = None


class Imported(LevelName, kw_only=True):
    """`replaced` counts the areas that the level had before."""

    code_field: str
    name_field: str
    replaced: int
    warnings: list[str]
    areas: list[Area]


class Search(Struct, kw_only=True):
    """Without `text`, every area. Without `limit`, every match."""

    text: Text | None = None
    level: Label | None = None
    country: Label | None = None
    limit: Annotated[int, Meta(ge=1, le=2**31)] | None = None


class Reference(Struct):
    """A code, a name, `NAME, HIGHER AREA` or a `ref`."""

    area: Text


class Address(Struct):
    address: Text


class View(Struct, kw_only=True):
    """`bbox` is `west,south,east,north`. Without it, the view holds all that is imported."""

    bbox: Label | None = None
    level: Label | None = None
    max_positions: Annotated[int, Meta(ge=100, le=200_000)] = 30_000


class MapFeature(Struct, kw_only=True):
    type: Literal["Feature"] = "Feature"
    geometry: dict[str, Any]
    properties: Area


class Map(Struct, kw_only=True):
    """GeoJSON, the largest areas first. It is not `complete` if a closer view would show more."""

    type: Literal["FeatureCollection"] = "FeatureCollection"
    features: list[MapFeature]
    complete: bool


class Geocoder(Struct):
    """The URL of a Nominatim-compatible search, or null for none."""

    url: Annotated[str, Meta(max_length=2000)] | None
