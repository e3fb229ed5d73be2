"""Media types by file extension. The table is our own, so that every machine agrees."""

UNKNOWN = "application/octet-stream"

_OFFICE = "application/vnd.openxmlformats-officedocument"
_OPEN_DOCUMENT = "application/vnd.oasis.opendocument"

_EXTENSIONS = {
    # Maps and measurements
    "application/geo+json": "geojson",
    "application/vnd.google-earth.kml+xml": "kml",
    "application/vnd.google-earth.kmz": "kmz",
    "application/geopackage+sqlite3": "gpkg",
    "application/gml+xml": "gml",
    "application/gpx+xml": "gpx",
    "application/vnd.shp": "shp",
    "application/vnd.shx": "shx",
    "application/vnd.dbf": "dbf",
    "application/vnd.las": "las",
    "application/vnd.laszip": "laz",
    "application/x-netcdf": "nc nc4",
    "application/x-hdf": "hdf",
    "application/x-hdf5": "h5 hdf5 he5",
    "application/x-grib": "grib grb grib1 grb1 grib2 grb2",
    "application/x-bufr": "bufr",
    "image/vnd.dwg": "dwg",
    "image/vnd.dxf": "dxf",
    # Messages and tables
    "application/cap+xml": "cap",
    "application/atom+xml": "atom",
    "application/rss+xml": "rss",
    "application/xml": "xml edxl",
    "application/json": "json topojson",
    "application/ld+json": "jsonld",
    "application/x-ndjson": "jsonl ndjson geojsonl",
    "application/yaml": "yaml yml",
    "application/vnd.apache.parquet": "parquet",
    "application/vnd.sqlite3": "sqlite sqlite3 mbtiles",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    # Documents
    "application/pdf": "pdf",
    "application/rtf": "rtf",
    "application/msword": "doc",
    "application/vnd.ms-excel": "xls",
    "application/vnd.ms-powerpoint": "ppt",
    f"{_OFFICE}.wordprocessingml.document": "docx",
    f"{_OFFICE}.spreadsheetml.sheet": "xlsx",
    f"{_OFFICE}.presentationml.presentation": "pptx",
    f"{_OPEN_DOCUMENT}.text": "odt",
    f"{_OPEN_DOCUMENT}.spreadsheet": "ods",
    f"{_OPEN_DOCUMENT}.presentation": "odp",
    "message/rfc822": "eml",
    "text/calendar": "ics",
    "text/html": "html htm",
    "text/markdown": "md",
    "text/plain": "txt log asc prj nmea",
    "text/vcard": "vcf",
    # Images, sound and video
    "image/tiff": "tif tiff geotiff",
    "image/jpeg": "jpg jpeg",
    "image/jp2": "jp2",
    "image/png": "png",
    "image/gif": "gif",
    "image/bmp": "bmp",
    "image/webp": "webp",
    "image/avif": "avif",
    "image/heic": "heic",
    "image/svg+xml": "svg",
    "audio/mpeg": "mp3",
    "audio/mp4": "m4a",
    "audio/ogg": "ogg oga opus",
    "audio/wav": "wav",
    "video/mp4": "mp4 m4v",
    "video/mpeg": "mpg mpeg",
    "video/quicktime": "mov",
    "video/webm": "webm",
    "video/matroska": "mkv",
    "video/x-msvideo": "avi",
    # Archives
    "application/zip": "zip",
    "application/gzip": "gz tgz",
    "application/zstd": "zst",
    "application/vnd.rar": "rar",
    "application/x-7z-compressed": "7z",
    "application/x-bzip2": "bz2",
    "application/x-tar": "tar",
    "application/x-xz": "xz",
}
_BY_EXTENSION = {
    extension: name for name, extensions in _EXTENSIONS.items() for extension in extensions.split()
}


def media_type(filename: str) -> str:
    """The media type that a file's last extension stands for, in any letter case."""
    _, dot, extension = filename.rpartition(".")
    return _BY_EXTENSION.get(extension.strip().lower(), UNKNOWN) if dot else UNKNOWN
