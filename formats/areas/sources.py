"""Tell a file's format from its content, and find the layer to read in a zip archive."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass

from talaia.formats import kmz
from talaia.formats.areas.from_geojson import read_geojson
from talaia.formats.areas.from_kml import read_kml
from talaia.formats.areas.from_shapefile import holds_polygons, read_shapefile
from talaia.formats.areas.model import MAX_FILE_BYTES, ChoiceNeeded, Layer
from talaia.formats.errors import FormatError, quoted
from talaia.formats.kml import is_kml
from talaia.formats.text import CHUNK_BYTES, opening_text

_SHP_SIGNATURE = b"\x00\x00\x27\x0a"
_SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg")


@dataclass(frozen=True)
class Choices:
    """What the caller says where the file does not."""

    layer: str | None
    encoding: str | None
    crs: str | None


def read_layer(data: bytes, siblings: Mapping[str, bytes], choices: Choices) -> Layer:
    if len(data) + sum(map(len, siblings.values())) > MAX_FILE_BYTES:
        raise FormatError(f"the file is larger than {MAX_FILE_BYTES >> 20} MiB; split it")
    if data.startswith(b"PK"):
        try:
            with kmz.open_archive(io.BytesIO(data)) as archive:
                return _read_archive(archive, len(data), choices)
        except FormatError:
            raise
        except kmz.ZIP_FAULTS:
            raise FormatError("the archive is damaged or incomplete") from None
    if data.startswith(_SHP_SIGNATURE):
        files = {_extension(name): content for name, content in siblings.items()}
        return read_shapefile(files | {"shp": data}, choices.encoding, choices.crs)
    opening = opening_text(data[:CHUNK_BYTES])
    if opening.startswith(("{", "[", "//", "/*", "\x1e")):
        return read_geojson(data, choices.encoding)
    if not is_kml(opening):
        cause = "this is not GeoJSON, KML, KMZ or a shapefile" if opening else "the file is empty"
        raise FormatError(cause)
    layer = Layer()
    read_kml(data, layer)
    return layer


def _read_archive(archive: zipfile.ZipFile, archive_bytes: int, choices: Choices) -> Layer:
    def unpack(entries: list[zipfile.ZipInfo]) -> dict[str, bytes]:
        kmz.check_sizes(entries, archive_bytes, MAX_FILE_BYTES)
        return {entry.filename: _opening(archive, entry, entry.file_size) for entry in entries}

    files = kmz.archived_files(archive)
    if shps := [entry for entry in files if _extension(entry.filename) == "shp"]:
        with_areas = [entry for entry in shps if holds_polygons(_opening(archive, entry, 100))]
        if not with_areas:
            raise FormatError("the archive's shapefiles hold points or lines, not areas")
        stem = _stem(_chosen(with_areas, choices.layer).filename).lower()
        wanted = {f"{stem}.{extension}" for extension in _SHAPEFILE_PARTS}
        parts = unpack([entry for entry in files if entry.filename.lower() in wanted])
        by_extension = {_extension(name): content for name, content in parts.items()}
        return read_shapefile(by_extension, choices.encoding, choices.crs)
    if documents := kmz.kml_documents(archive):
        layer = Layer()
        for name, content in unpack(documents).items():
            try:
                read_kml(content, layer)
            except FormatError as error:
                raise FormatError(f"{error.cause} (in {quoted(name)})", error.line) from None
        return layer
    if jsons := [entry for entry in files if _extension(entry.filename) in ("geojson", "json")]:
        [content] = unpack([_chosen(jsons, choices.layer)]).values()
        return read_geojson(content, choices.encoding)
    raise FormatError("the archive holds no shapefile, KML or GeoJSON")


def _chosen(entries: list[zipfile.ZipInfo], wanted: str | None) -> zipfile.ZipInfo:
    """The only layer, or the only one with `wanted` as its name or a part of it."""
    part = (wanted or "").lower()
    exact = [entry for entry in entries if part in _names(entry.filename.lower())]
    found = exact or [entry for entry in entries if part in entry.filename.lower()]
    if len(found) == 1:
        return found[0]
    cause = "the archive holds several layers" if found else f"no layer {quoted(wanted)} has areas"
    raise ChoiceNeeded(cause, "layer", [_stem(entry.filename) for entry in found or entries])


def _opening(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, size: int) -> bytes:
    with kmz.open_entry(archive, entry) as stream:
        return stream.read(size)


def _names(path: str) -> tuple[str, ...]:
    return path, _stem(path), _stem(path).rpartition("/")[2]


def _stem(path: str) -> str:
    return path.rpartition(".")[0]


def _extension(path: str) -> str:
    return path.rpartition(".")[2].lower()
