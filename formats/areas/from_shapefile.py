"""The records of a shapefile: shapes in `.shp`, attributes in `.dbf`, with `.prj` and `.cpg`."""

import codecs
import datetime
import io
import math
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from itertools import pairwise, zip_longest
from typing import Any

import shapefile

from talaia.formats.areas.geometry import coordinate
from talaia.formats.areas.model import MAX_FEATURES, Feature, Layer, Rings
from talaia.formats.crs import system_of_prj
from talaia.formats.errors import FormatError, quoted
from talaia.formats.text import detect_encoding, opening_text

_POLYGON_TYPES = (shapefile.POLYGON, shapefile.POLYGONZ, shapefile.POLYGONM)
_SHP_HEADER_BYTES = 100
_DBF_BLOCK_BYTES = 32
_DBF_LANGUAGE_OFFSET = 29
_DBF_TYPE_OFFSET = 11
# The code pages that a table can name in its header, of those used in Europe.
_DBF_LANGUAGES = {
    0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x57: "cp1252", 0x58: "cp1252", 0x59: "cp1252",
    0x64: "cp852", 0x65: "cp866", 0x6A: "cp737", 0x6B: "cp857", 0x86: "cp737", 0xC8: "cp1250",
    0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257",
}  # fmt: skip
# pyshp trusts what it reads, so damage surfaces as any of these.
_DAMAGE = (
    shapefile.ShapefileException,
    shapefile.RingSamplingError,
    struct.error,
    ArithmeticError,
    AssertionError,
    LookupError,
    TypeError,
    ValueError,
)

# pyshp would print these. Damage that matters is refused here instead.
warnings.filterwarnings("ignore", module="shapefile")


def holds_polygons(shp_header: bytes) -> bool:
    return int.from_bytes(shp_header[32:36], "little") in _POLYGON_TYPES


def read_shapefile(files: Mapping[str, bytes], encoding: str | None, crs: str | None) -> Layer:
    """`files` holds each part under its extension. `encoding` and `crs` overrule them."""
    if "dbf" not in files:
        raise FormatError("the .dbf file, which holds the codes and names, is missing")
    layer = Layer()
    prj = opening_text(files.get("prj", b"")).strip()
    system = crs or (system_of_prj(prj) if prj else None)
    if system is None:
        layer.warnings.append("there is no .prj file, so the coordinates were taken as WGS 84")
    missing: Any = object()
    try:
        _check_complete(files["shp"], files["dbf"])
        records = _records(files["dbf"], encoding or _declared_encoding(files))
        for polygons, record in zip_longest(_shapes(files), records, fillvalue=missing):
            if polygons is missing or record is missing:
                raise FormatError("the .shp and .dbf files hold different numbers of records")
            if record is not None:
                layer.add(Feature(record, polygons, system))
    except FormatError:
        raise
    except _DAMAGE:
        where = f"record {len(layer.features) + 1}"
        raise FormatError(f"the shapefile is damaged or incomplete at {where}") from None
    return layer


def _check_complete(shp: bytes, dbf: bytes) -> None:
    """pyshp gives what there is of a file that was cut short."""
    (shp_words,) = struct.unpack_from(">I", shp, 24)
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", dbf, 4)
    if len(shp) < 2 * shp_words or len(dbf) < header_bytes + rows * row_bytes:
        raise FormatError("the shapefile is incomplete: its .shp or .dbf file was cut short")


def _shapes(files: Mapping[str, bytes]) -> Iterator[list[Rings]]:
    # pyshp's caches keep its readers for good, so only closing the streams frees their bytes.
    with io.BytesIO(files["shp"]) as shp, io.BytesIO(files.get("shx", b"")) as shx:
        # Editors leave dead shapes in the file, which only the index tells from the live ones.
        if files.get("shx"):
            reader = shapefile.Reader(shp=shp, shx=shx)
            shapes = map(reader.shape, range(len(reader)))
        else:
            shapes = shapefile.Reader(shp=shp).iterShapes()
        yield from _polygons(shapes, bytes_left=len(files["shp"]) - _SHP_HEADER_BYTES)


def _polygons(shapes: Iterator[Any], bytes_left: int) -> Iterator[list[Rings]]:
    for shape in shapes:
        if shape is None or shape.shapeType not in _POLYGON_TYPES:
            yield []
            continue
        rings = [
            [(coordinate(point[0]), coordinate(point[1])) for point in shape.points[start:end]]
            for start, end in pairwise([*shape.parts, len(shape.points)])
            if end > start
        ]
        # An index, or a list of parts, could name the same points without end.
        bytes_left -= 16 * max(len(shape.points), sum(map(len, rings)))
        if bytes_left < 0 or list(shape.parts) != sorted(shape.parts):
            raise ValueError
        # The format tells a hole from an island only by the direction of its ring.
        grouped: Any = shapefile.organize_polygon_rings([ring for ring in rings if len(ring) > 2])
        yield grouped


def _records(dbf: bytes, encoding: str) -> Iterator[dict[str, Any] | None]:
    """Each row, or None for a deleted one."""
    table, numeric = _numbers_as_text(dbf)
    # Latin-1 keeps every byte, so that text is decoded in one place and its faults are ours.
    reader = shapefile.Reader(dbf=io.BytesIO(table), encoding="latin-1")
    if len(reader) > MAX_FEATURES:
        raise FormatError(f"the file has more than {MAX_FEATURES} features; split it")
    # Writers cut a field's name at ten bytes, even within a character.
    names = [f.name.encode("latin-1").decode(encoding, "replace") for f in reader.fields[1:]]
    for row in range(len(reader)):
        record = reader.record(row)
        if record is None:
            yield None
            continue
        try:
            yield {
                name: _value(value, encoding, is_number=column in numeric)
                for column, (name, value) in enumerate(zip(names, record, strict=True))
            }
        except UnicodeError:
            raise FormatError(
                f"record {row + 1} is not valid {quoted(encoding)};"
                " add a .cpg file that names the encoding, such as 1252 or 1253"
            ) from None


def _numbers_as_text(dbf: bytes) -> tuple[bytes, set[int]]:
    """The table with its numeric columns retyped, since pyshp would read 08019 as 8019."""
    table, numeric = bytearray(dbf), set()
    header_bytes = int.from_bytes(dbf[8:10], "little")
    for column, start in enumerate(range(_DBF_BLOCK_BYTES, header_bytes - 1, _DBF_BLOCK_BYTES)):
        if dbf[start] == ord("\r"):
            break
        if table[start + _DBF_TYPE_OFFSET] in b"NF":
            table[start + _DBF_TYPE_OFFSET] = ord("C")
            numeric.add(column)
    return bytes(table), numeric


def _value(value: Any, encoding: str, *, is_number: bool) -> Any:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if not isinstance(value, str):
        return value
    text = value.encode("latin-1").decode(encoding).strip(" \0")
    if not is_number or re.fullmatch("0[0-9]+", text):
        return text
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        # Blanks and asterisks stand for a missing figure.
        return text.strip("*") or None
    if re.fullmatch("-?[0-9]+", text):
        return int(text)
    return number if math.isfinite(number) else None


def _declared_encoding(files: Mapping[str, bytes]) -> str:
    name = opening_text(files.get("cpg", b"")).strip()
    if not name:
        return _DBF_LANGUAGES.get(files["dbf"][_DBF_LANGUAGE_OFFSET], "utf-8")
    # ArcGIS writes 88591 for ISO 8859-1, and "ANSI 1252" or 1252 for a Windows code page.
    spelling = re.sub(r"(?i)^(?:ISO[ _-]?)?8859[ _-]?", "iso8859-", name)
    spelling = re.sub(r"(?i)^(?:ANSI|OEM)? ?(?=[0-9]+$)", "cp", spelling).replace("cp65001", "utf8")
    if detect_encoding(b"", spelling) != spelling:
        raise FormatError(f"the .cpg file names an unknown encoding, {quoted(name)}")
    return codecs.lookup(spelling).name
