"""Where on Earth a product lies, for the formats that say so."""

from typing import BinaryIO

from talaia.formats.extent import Box
from talaia.formats.text import CHUNK_BYTES, opening_text

_ZIP_SIGNATURE = b"PK\x03\x04"


def footprint(stream: BinaryIO) -> Box | None:
    """The (west, south, east, north) of a GeoJSON, KML or KMZ file, in WGS 84 degrees.

    West is greater than east when the tightest box crosses the 180th meridian. Any other file,
    or one with no geometry, gives None. One whose footprint cannot be trusted raises
    `FormatError`. The stream must be seekable: it is read from its start, and left there.
    """
    stream.seek(0)
    try:
        return _footprint_by_content(stream, stream.read(CHUNK_BYTES))
    finally:
        stream.seek(0)


def _footprint_by_content(stream: BinaryIO, head: bytes) -> Box | None:
    # Each reader loads on first use, so that the command starts quickly.
    if head.startswith(_ZIP_SIGNATURE):
        from talaia.formats.kmz import kmz_footprint

        return kmz_footprint(stream, head)
    opening = opening_text(head)
    if opening.startswith(("{", "//", "/*")):
        from talaia.formats.geojson import geojson_footprint

        return geojson_footprint(stream)
    if opening.startswith("<"):
        from talaia.formats.kml import is_kml, kml_extent

        return kml_extent(stream).box() if is_kml(opening) else None
    return None
