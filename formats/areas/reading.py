"""The one way in for a file of areas."""

from collections.abc import Mapping

from talaia.formats.areas.model import AreaFile
from talaia.formats.crs import system_code
from talaia.formats.errors import FormatError, quoted
from talaia.formats.text import detect_encoding


def read_areas(
    data: bytes,
    *,
    code_field: str | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    siblings: Mapping[str, bytes] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> AreaFile:
    """The areas in GeoJSON, KML, KMZ, a zip archive, or a `.shp` file.

    `siblings` holds the other files of a `.shp`, by name or extension. `layer` picks one of several
    in an archive. `crs` (`EPSG:25831`) and `encoding` overrule a GeoJSON file or shapefile.
    """
    # Shapely and pyshp load on first use, so that the command starts quickly.
    from shapely.errors import GEOSException

    from talaia.formats.areas.assembly import assemble
    from talaia.formats.areas.sources import Choices, read_layer

    if encoding is not None and detect_encoding(b"", encoding) != encoding:
        raise FormatError(f"{quoted(encoding)} is not a known code page")
    system = None if crs is None else system_code(crs, None)
    found = read_layer(data, siblings or {}, Choices(layer, encoding, system))
    for feature in found.features:
        if system and not feature.on_globe:
            feature.system = system
    try:
        return assemble(found, code_field, name_field)
    except GEOSException as error:
        raise FormatError(f"a shape is beyond repair: {quoted(error)}") from None
